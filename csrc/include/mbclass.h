/* mbclass: the macroblock record, and the hook that steers a macroblock. GPL-2.0-or-later.
 * Vectors are (x, y) in quarter pixels and point from the current frame to its reference.
 * "The first reference" is index 0 of list 0: the previous frame in IPPP. */

#ifndef MBCLASS_H
#define MBCLASS_H

#include <stdbool.h>
#include <stdint.h>

enum mbclass_type {
    MBCLASS_I_4X4,
    MBCLASS_I_8X8,
    MBCLASS_I_16X16,
    MBCLASS_I_PCM,
    MBCLASS_P,
    MBCLASS_P_SKIP,
    MBCLASS_B,
    MBCLASS_B_DIRECT,
    MBCLASS_B_SKIP
};

enum mbclass_partition { MBCLASS_UNPARTITIONED, MBCLASS_16X16, MBCLASS_16X8, MBCLASS_8X16, MBCLASS_8X8 };

/* One coded macroblock: the layout of mbclass.MACROBLOCK_DTYPE, without padding. */
typedef struct mbclass_macroblock {
    int32_t init_cost;            /* against the first reference; 0 in I-frames */
    int32_t sum_red;              /* sum of the decoded luma residual's magnitudes; -1 if intra or not requested */
    int32_t bits;
    int16_t pmv[2];               /* the standard's 16x16 prediction for the first reference */
    int16_t mv[2];                /* of the top-left block: list 0 if it uses it, else list 1; zero if intra */
    int16_t prev_mv[2];           /* `mv` at this position in the first reference, scaled to pmv_distance */
    int16_t block_mv[2][4][2];    /* by list and 8x8 block in raster order */
    int16_t block_distance[2][4]; /* frames back to the reference, negative for a later one; 0 if unused */
    int16_t ref_distance;         /* of `mv` */
    int16_t pmv_distance;         /* of the first reference; 0 in I-frames */
    int8_t block_ref[2][4];       /* index in the list; -1 if unused */
    int8_t ref;                   /* of `mv`; -1 if intra */
    uint8_t type;                 /* enum mbclass_type */
    uint8_t partition;            /* enum mbclass_partition; unpartitioned if intra */
    uint8_t qp;                   /* as a decoder derives it: inherited unless `coded` */
    uint8_t mb_class;             /* 1, 2 or 3; 0 in I-frames */
    uint8_t cost_lambda;          /* what one vector bit adds to init_cost */
    bool intra;
    bool intra_refresh;           /* forced to be intra by periodic intra refresh */
    bool skip;
    bool coded;                   /* has a residual */
    bool field;                   /* coded as a field; its vectors are converted to frame lines */
    bool qp_steered;              /* a controller chose the QP that it was analysed with */
} mbclass_macroblock;

/* Limits on one macroblock's motion search. They never raise it above x264's settings, and I-frames ignore them. */
typedef struct mbclass_search {
    int16_t search_range;  /* 0 to 1024 pixels; 0 tries the predicted vectors alone */
    int16_t subme;         /* 0 to 11, as x264's option */
    int16_t min_partition; /* 4, 8 or 16: the shortest side of a block to try */
} mbclass_search;

/* What is known of a macroblock before mode decision. In I-frames init_cost, pmv and mb_class are 0. */
typedef struct mbclass_hook_input {
    int32_t frame;      /* display index */
    int32_t column, row;
    int32_t init_cost;
    int32_t mb_class;   /* by Eq. 1 */
    int32_t qp;         /* what the offset is added to */
    int16_t pmv[2];
    char frame_type;    /* 'I', 'P' or 'B' */
    mbclass_search *search; /* the plan's limits, or the widest; the hook may change them */
} mbclass_hook_input;

/* Returns a QP offset from -51 to 51; the sum is limited to qpmin..qpmax. Any other value fails the encode, as does a
 * limit on the search that is out of its range.
 *
 * It is called without the GIL on the encoder's threads, for several frames or slices at once, and again for a
 * macroblock that VBV or a slice limit makes the encoder redo. `macroblock` is valid during the call only. */
typedef int (*mbclass_qp_hook)(const mbclass_hook_input *macroblock, void *user_data);

#endif

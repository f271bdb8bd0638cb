"""The network in PyTorch, and how it is fitted. csrc/shots/network.cpp runs the same arithmetic as a stream."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from tqdm import trange

from mbclass.shots.joining import GRADUAL_KINDS
from mbclass.shots.weights import Layer, Weights
from training.shots.examples import Example

CHANNELS, EMBEDDING = 48, 96
DILATIONS = (1, 2, 4, 8, 1, 16, 6, 1)
DEPTHS = (5, 8)
STEADY, CUT, MIXED = range(3)
BATCH, WINDOW = 16, 256
LEARNING_RATE, WEIGHT_DECAY = 0.006, 0.2
# Without these the network learns its sequences by heart, and is as sure of its mistakes as of everything else.
FRAME_NOISE, SEQUENCE_NOISE, DROPOUT = 0.2, 0.2, 0.1


class Model(nn.Module):
    def __init__(self, features: Tensor) -> None:
        super().__init__()
        self.mean, self.deviation = features.mean(0), features.std(0) + 1e-3
        self.embed = nn.Sequential(nn.Linear(len(self.mean), EMBEDDING), nn.ReLU(), nn.Linear(EMBEDDING, CHANNELS))
        self.blocks = nn.ModuleList(
            nn.Sequential(nn.Linear(3 * CHANNELS, CHANNELS), nn.ReLU(), nn.Linear(CHANNELS, CHANNELS))
            for _ in DILATIONS
        )
        self.heads = nn.ModuleList(nn.Linear(CHANNELS, 3 + len(GRADUAL_KINDS)) for _ in DEPTHS)

    def forward(self, standardised: Tensor) -> list[Tensor]:
        """From (sequences, frames, features) to each head's logits. For training only: dropout is always on."""
        state, outputs = self.embed(_thinned(standardised)), []
        for depth, (block, dilation) in enumerate(zip(self.blocks, DILATIONS, strict=True), 1):
            padded = functional.pad(state, (0, 0, dilation, dilation))
            taps = torch.cat([padded[:, : -2 * dilation], state, padded[:, 2 * dilation :]], 2)
            state = state + block[2](_thinned(block[:2](taps)))
            if depth in DEPTHS:
                outputs.append(self.heads[DEPTHS.index(depth)](state))
        return outputs

    def export(self) -> Weights:
        trunk = [_layer(pair[index]) for pair in (self.embed, *self.blocks) for index in (0, 2)]
        matrix, biases = trunk[0]
        matrix = matrix / self.deviation.numpy()[:, None]
        trunk[0] = matrix, biases - self.mean.numpy() @ matrix
        return Weights(trunk, list(DILATIONS), dict(zip(DEPTHS, map(_layer, self.heads), strict=True)))


def mean_of(first: Weights, second: Weights) -> Weights:
    def mean(one: Layer, other: Layer) -> Layer:
        return (one[0] + other[0]) / 2, (one[1] + other[1]) / 2

    heads = {depth: mean(head, second.heads[depth]) for depth, head in first.heads.items()}
    return Weights(list(map(mean, first.trunk, second.trunk)), first.dilations, heads)


def _thinned(values: Tensor) -> Tensor:
    """Dropout of whole channels, as neighbouring frames would stand in for a single dropped value."""
    return values * functional.dropout(torch.ones_like(values[:, :1]), DROPOUT)


def _layer(linear: nn.Linear) -> Layer:
    return linear.weight.detach().numpy().T.copy(), linear.bias.detach().numpy().copy()


def _targets(example: Example) -> np.ndarray:
    """Each frame's state, gradual kind (-1 if none) and weight in the loss."""
    targets = np.tile(np.array([STEADY, -1, 1], np.float32), (len(example.features), 1))
    for one in example.transitions:
        if one.kind == "cut":
            targets[one.start : one.start + 1] = CUT, -1, 3
            continue
        length = one.end - one.start
        # Long transitions must not outvote short ones, and nobody can place a long one's ends to the frame.
        targets[one.start : one.end] = MIXED, GRADUAL_KINDS.index(one.kind), np.clip(14 / length, 0.6, 4)
        if blur := length // 10:
            for edge in (one.start, one.end):
                targets[max(edge - blur, 0) : edge + blur, 2] *= 0.4
    for one in example.doubtful:
        margin = 0 if one.kind == "cut" else 2
        targets[max(one.start - margin, 0) : one.end + 1 + margin, 2] = 0
    return targets


def _losses(logits: Tensor, targets: Tensor) -> Tensor:
    """Of each window."""
    logits, (states, kinds, weights) = logits.flatten(0, 1), targets.flatten(0, 1).T
    state_loss = functional.cross_entropy(logits[:, :3], states.long(), reduction="none")
    kind_loss = functional.cross_entropy(logits[:, 3:], kinds.long(), ignore_index=-1, reduction="none")
    return (weights * (state_loss + 0.3 * kind_loss)).view(BATCH, -1).mean(1)


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Muon's Newton-Schulz step. PyTorch's own uses bfloat16, which most processors emulate slowly."""
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (-4.775 * gram + 2.0315 * gram @ gram) @ matrix
    return matrix


def fit(examples: Sequence[Example], steps: int, seed: int) -> Weights:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.set_float32_matmul_precision("medium")  # bfloat16 where the processor has it
    rng = np.random.default_rng(seed)
    features = torch.from_numpy(np.stack([example.features for example in examples]))
    targets = torch.from_numpy(np.stack([_targets(example) for example in examples]))
    model = Model(features[:, ::16].flatten(0, 1).float())
    matrices = [one for name, one in model.named_parameters() if one.ndim == 2 and not name.startswith("heads")]
    momenta = [torch.zeros_like(matrix) for matrix in matrices]
    adam = torch.optim.Adam([one for one in model.parameters() if all(one is not matrix for matrix in matrices)])
    noise = torch.randn(BATCH * WINDOW * 8, features.shape[2]) * FRAME_NOISE
    difficulty = np.full(len(examples), 0.1)

    for step in trange(steps, desc="training", disable=None):
        # Most sequences are soon learnt. The others come up more often, but not so much that a wrong label takes over.
        odds = np.sqrt(np.clip(difficulty / difficulty.mean(), 0.1, 4))
        chosen = torch.from_numpy(rng.choice(len(examples), BATCH, p=odds / odds.sum()))
        # Windows at the very start and end hold the cuts on the second and the last frame.
        first = int(np.clip(rng.integers(-64, features.shape[1] - WINDOW + 64), 0, features.shape[1] - WINDOW))
        window = np.s_[first : first + WINDOW]
        inputs = (features[chosen, window].float() - model.mean) / model.deviation
        inputs += noise[rng.integers(BATCH * WINDOW * 7) :][: BATCH * WINDOW].view_as(inputs)
        inputs += torch.randn_like(inputs[:, :1]) * SEQUENCE_NOISE
        early, late = (_losses(logits, targets[chosen, window]) for logits in model(inputs))
        model.zero_grad()
        (0.4 * early + late).mean().backward()
        difficulty[chosen] += 0.5 * (late.detach().numpy() - difficulty[chosen])

        rate = LEARNING_RATE * min((step + 1) / 50, 1, (1 - step / steps) / 0.7)
        adam.param_groups[0]["lr"] = rate / 2
        adam.step()
        with torch.no_grad():
            for matrix, momentum in zip(matrices, momenta, strict=True):
                momentum.mul_(0.9).add_(matrix.grad)
                matrix.mul_(1 - rate * WEIGHT_DECAY).sub_(_orthogonalised(matrix.grad + 0.9 * momentum), alpha=rate)
    return model.export()

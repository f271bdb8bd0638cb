"""No code in a page escapes the tests unless a marker says why."""

import pytest

from manual.pages import steps_of

PAGE = """\
Try `mbclass analyze in.mov`, but not `mbclass analyze IN --labels in.json` or `mbclass report`.

<!-- not run `pip install`: it changes the environment -->
```sh
pip install \\
    something
mbclass demo
```

<!-- not run: a fragment -->
```python
return 1
```

1. In a list:

   ```python
   # idea.py
   pass
   ```

<!-- part of the output: the rest is a time -->
```text
done
```
"""


def test_a_page_is_read_in_order_less_what_is_marked():
    assert [(step.language, step.text, step.name, step.whole) for step in steps_of(PAGE)] == [
        ("sh", "mbclass analyze in.mov", None, True),
        ("sh", "mbclass demo\n", None, True),
        ("python", "# idea.py\npass\n", "idea.py", True),
        ("text", "done\n", None, False),
    ]


@pytest.mark.parametrize(
    ("page", "fault"),
    [
        ("```\nmbclass demo\n```", "label this block"),
        ("```console\n$ make test\n```", "label this block"),
        ("<!-- not run -->\n```sh\nmake\n```", "needs its reason"),
        ("<!-- not run: too long -->\nWords.", "a block after it"),
        ("<!-- not run `pip`: too long -->\n```sh\nmake\n```", "no command starts"),
    ],
)
def test_unlabelled_code_and_idle_markers_are_refused(page, fault):
    with pytest.raises(ValueError, match=fault):
        steps_of(page)

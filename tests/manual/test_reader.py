"""The reader that follows the manual must notice when a page is wrong."""

from pathlib import Path

import pytest

from tests.manual.reader import Reader

PAGE = """
Save this line as `mine/note.txt`:

```text
took 12 seconds, and then stopped
```

```sh
cat mine/note.txt
```

```text
took 12 ... stopped
```

<!-- test: status 2 -->
```sh
mkcp fetch no_such_set
```

```python
print(6 * 7)
```

<!-- test: numbers vary -->
```text
41
```
"""


def follow(text, monkeypatch):
    Path("page.md").write_text(text)
    reader = Reader(monkeypatch)
    reader.follow("page.md")
    return reader.output


def test_a_true_page_is_followed_to_its_end(monkeypatch):
    assert follow(PAGE, monkeypatch) == "42\n"


@pytest.mark.parametrize(
    ("true", "false"),
    [
        ("took 12 ... stopped", "took 13 ... stopped"),
        ("took 12 ... stopped", "stopped ... took 12"),
        ("cat mine/note.txt", "cat note.txt"),
        ("<!-- test: status 2 -->\n", ""),
        ("<!-- test: numbers vary -->\n", ""),
        ("```python", "```yaml"),
    ],
)
def test_a_false_page_fails(true, false, monkeypatch):
    with pytest.raises(AssertionError):
        follow(PAGE.replace(true, false), monkeypatch)

"""Files whose lines are sets of any length, or the edges of a graph."""

import re
from collections import Counter

from harness.readers.decimals import counts_up, is_number
from harness.readers.headers import hints_at, is_known_header, is_usual_header, position_of, role_of
from harness.readers.layout import Layout
from harness.readers.options import DELIMITERS, NONE, SEPARATORS, ReadOptions
from harness.readers.readings import Reading, readings_for
from harness.readers.set_lines import PRINTED_SET, split_lines
from harness.readers.table import delimiter_of, first_rows
from harness.readers.text import InputText
from solvers.errors import suggest

_LINES_SAMPLED = 200


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(("#", "%"))


def uncommented(text: InputText) -> list[str]:
    return [line.strip() for line in text.first_lines(_LINES_SAMPLED) if not _is_comment(line)]


def _comments(text: InputText) -> str:
    return " ".join(line for line in text.first_lines(_LINES_SAMPLED) if _is_comment(line)).lower()


def is_gmt(text: InputText) -> bool:
    rows = [line.split("\t") for line in text.first_lines(30)]
    has_links = all(len(row) > 2 and row[1].startswith(("http://", "https://")) for row in rows)
    return text.path.name.lower().removesuffix(".gz").endswith(".gmt") or (bool(rows) and has_links)


def is_directed(options: ReadOptions, by_default: bool) -> bool:
    return options.directed == "yes" if options.directed else by_default


def says_graph(text: InputText) -> bool:
    are_edges = all(re.fullmatch(r"[^\s,;]+([\s,;]+[^\s,;]+){1,3}", line) for line in uncommented(text))
    comments = _comments(text)
    return are_edges and "bip" not in comments and bool(re.search(r"\bgraph\b|\bedges\b|nodeid|% a?sym", comments))


def describe_graph(text: InputText, options: ReadOptions) -> Layout:
    lines, comments = uncommented(text), _comments(text)
    delimiter = delimiter_of(InputText(text.path, "\n".join(lines).encode(), origin=text.origin), options)
    rows = [re.split(r"\s+" if delimiter.isspace() else re.escape(delimiter), line) for line in lines]
    if not rows:
        raise text.error(1, "there is no edge. The file may be cut off: get it again.")
    first, rest = [cell.strip('" ') for cell in rows[0]], rows[1:]
    directed = bool(re.search(r"(?<!un)directed|% asym", comments)) and "unordered" not in comments
    variant, titled = "", len(first) > 1 and hints_at(first[0], "start") and hints_at(first[1], "end")
    if first in (["0"], ["1"]):
        variant, directed = "ioh", first == ["1"]
    elif rest and all(map(str.isdecimal, first)):
        edges = len(re.findall(rb"(?m)^[ \t]*[^#%\s]", text.content)) - 1
        counts_edges = len(first) == 2 and int(first[1]) == edges and not comments and not options.header
        if counts_edges and all(one.isdecimal() and int(one) <= int(first[0]) for row in rest for one in row[:2]):
            cause = f"{lines[0]!r} may count the vertices and edges, or be an edge."
            raise text.ambiguous(1, cause, *readings_for("header", "yes", "no"))
        titled = len(first) != len(rest[0])
    elif rest and not titled:
        titled = not any(map(is_number, first[:2])) and all(is_number(row[0]) for row in rest)
        named = [name for name in (options.set_column, options.element_column) if name and not name.isdecimal()]
        titled |= bool(named) or is_known_header(first, options)
        recurs = any(cell.strip('" ') in first[:2] for row in rest for cell in row[:2])
        if not (titled or recurs or options.header or comments or is_number(first[0])):
            raise text.ambiguous(
                1, f"{lines[0][:60]!r} may be titles or an edge.", *readings_for("header", "yes", "no")
            )
    parts = {"set": 0, "element": 1}
    for role, name in (("set", options.set_column), ("element", options.element_column)):
        if name and (position := position_of(first, name)) is None:
            raise text.error(1, f"there is no column {name!r}. {suggest(name, first)}")
        parts[role] = (position or 0) if name else parts[role]
    vertices = [{row[i] for row in rest if len(row) == 3} for i in range(3)]
    is_labelled = vertices[0] & vertices[2] and not vertices[1] & (vertices[0] | vertices[2])
    if is_labelled and not options.element_column and not all(map(is_number, vertices[2])):
        raise text.ambiguous(
            1, "an edge may end in the second or the third cell.", *readings_for("element_column", 3, 2)
        )
    if parts["set"] == parts["element"]:
        raise text.error(
            1, f"name both ends of an edge: {options.as_typed('set_column', 'NAME')} and the element column."
        )
    has_header = variant == "ioh" or (options.header == "yes" if options.header else titled)
    return Layout(
        "graph", variant, delimiter, has_header, role_columns=parts, is_directed=is_directed(options, directed)
    )


def describe_printed_sets(text: InputText, options: ReadOptions) -> Layout | None:
    """Lines such as `[1, 2]` or `A = {x, y}`."""
    lines = [PRINTED_SET.fullmatch(line) for line in uncommented(text)]
    kinds = {line and bool(line["name"]) for line in lines}
    if len(kinds) != 1 or None in kinds or not any(line and "," in line["members"] for line in lines):
        return None
    return Layout(
        "sets", "printed", ",", role_columns={"set": 0} if True in kinds else {}, sets_in=options.sets_in or "rows"
    )


def describe_sets(text: InputText, options: ReadOptions) -> Layout:
    lines = uncommented(text)
    has_colons = bool(lines) and all(re.match(r"[^:,;\t|]+:(?!//)", line) and line.count(":") == 1 for line in lines)
    has_colons &= options.set_column != NONE and options.delimiter != ":" and text.origin == "text"
    body = InputText(text.path, "\n".join(line.partition(":")[2] if has_colons else line for line in lines).encode())
    delimiter = "," if text.origin != "text" else _delimiter_of_sets(body, options)
    layout = Layout("sets", ("colons" if has_colons else ""), delimiter, sets_in=options.sets_in or "rows")
    rows = [row for _, row in zip(range(5000), (row for _, row in split_lines(text, layout)), strict=False)]
    if not rows:
        raise text.error(1, "there is no set. Save the file again.")
    layout.has_header = options.header == "yes" if options.header else _are_titles(rows, options)
    titles, rows = rows[0] if layout.has_header else [], rows[layout.has_header :]
    if options.set_column not in (None, NONE, "1") and position_of(titles, str(options.set_column)) != 0:
        raise text.error(1, "only a line's first cell can name it.", *readings_for("set_column", 1, NONE))
    if has_colons or (options.set_column != NONE if options.set_column else _start_with_names(rows, layout)):
        layout.role_columns["set"] = 0
        if not (has_colons or options.set_column or (titles and is_usual_header(titles[0], "set"))):
            members = Reading({"set_column": NONE}, "if it is a member")
            text.guess("the first cell of a line is the set's name", {"set_column": 1}, members)
    if options.separator:
        layout.separator = None if options.separator == NONE else SEPARATORS.get(options.separator, options.separator)
    elif layout.role_columns and all(len(row) <= 2 for row in rows):
        marks = [mark for mark in ",;|" if 2 * sum(mark in row[-1] for row in rows) >= len(rows)]
        marks += [" "] if all(re.fullmatch(r"[\d ]*", row[-1]) or len(row) < 2 for row in rows) else []
        layout.separator = next(iter(marks), None)
    return layout


def _delimiter_of_sets(text: InputText, options: ReadOptions) -> str:
    """Spaces part the names only where nothing else does."""
    if options.delimiter:
        return delimiter_of(text, options)
    lines = text.first_lines(_LINES_SAMPLED)
    if re.fullmatch(r"[\d\s]*", "".join(lines)):
        return " "
    split = {mark: sum(len(row) > 1 for _, row in first_rows(text, mark)) for mark in DELIMITERS.values()}
    best = max(split, key=split.__getitem__)
    if 0 < 4 * split[best] < min(len(lines), 50) and any(" " in line.strip() for line in lines):
        readings = readings_for("delimiter", next(name for name in DELIMITERS if DELIMITERS[name] == best), "space")
        raise text.ambiguous(1, f"a few lines have {best!r} and others have spaces.", *readings)
    return best if split[best] else " "


def _are_titles(rows: list[list[str]], options: ReadOptions) -> bool:
    first, rest = rows[0], {cell for row in rows[1:] for cell in row}
    numbered = re.compile(r"(?i)(item|element|member|product|gene|v|x|col|column)[ _.]?\d+")
    are_numbered = len(first) > 2 and all(map(numbered.fullmatch, first[1:])) and not any(map(numbered.fullmatch, rest))
    is_named = options.set_column in first and not str(options.set_column).isdecimal()
    says_so = are_numbered or is_named or is_known_header(first, options) or (len(first) < 3 and role_of(first[-1]))
    return bool(says_so and rest and rest.isdisjoint(first))


def _start_with_names(rows: list[list[str]], layout: Layout) -> bool:
    """If each line's first word occurs nowhere else, while other words do. Numbers among numbers must count up."""
    counts, firsts = Counter(cell for row in rows for cell in row), [row[0] for row in rows]
    if len(rows) < 2 or max(map(len, rows)) < 2:
        return False
    if all(map(str.isdecimal, counts)):
        return counts_up(firsts) and len(rows) > 4 and layout.delimiter != " "
    share_a_stem = len({re.sub(r"\d+", "", first) for first in firsts}) == 1
    has_lists = all(len(row) == 2 and re.search("[,;|]", row[1]) for row in rows)
    others_recur = max(counts.values()) > 1 or max(map(len, rows)) == 2
    return all(counts[first] == 1 for first in firsts) and (
        share_a_stem or has_lists or (others_recur and len(rows) > 2)
    )

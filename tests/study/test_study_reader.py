import random

import pytest

from jaxowt import InputError, read_study
from jaxowt.files import example_names, example_text, parse_study
from jaxowt.study._examples import example_files
from jaxowt.study.build._hotspot import past_cracks

TEXT = example_text("joint").replace("Jacket brace weld", "Knoten Süd")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_study_as_people_save_it_reads_like_a_clean_one(tmp_path, encoding, newline):
    path = tmp_path / "study.toml"
    path.write_bytes(TEXT.replace("\n", newline).encode(encoding))
    assert read_study(path) == parse_study(TEXT, source=str(path))


def test_a_legacy_code_page_is_refused_with_its_line(tmp_path):
    (tmp_path / "study.toml").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 4: byte 0xFC .* Save it as UTF-8"):
        read_study(tmp_path / "study.toml")


def test_records_may_come_in_any_order():
    records = [
        'year = 4\nrepair = "weld"',
        'year = 4\ninspection = "eddy_current"\noutcome = "detection"',
        'year = 5\ninspection = "eddy_current"\noutcome = "no_detection"',
    ]
    for seed in range(4):
        random.Random(seed).shuffle(records)
        study = parse_study(TEXT + "".join(f"[[hotspots.history]]\n{r}\n" for r in records))
        (crack,) = past_cracks(study, study.hotspots[0])
        assert (crack.born, crack.age) == (4, 2)
        assert [study.hotspots[0].history[index].year for index in crack.records] == [5]


@pytest.mark.parametrize("name", example_names())
def test_a_mangled_study_is_read_or_refused_and_never_crashes(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file, text in example_files(name).items():
        (tmp_path / file).write_text(text, encoding="utf-8")
    values = [
        "-1",
        "0",
        "1e400",
        "nan",
        '""',
        '"x"',
        "[]",
        "[[1]]",
        "{}",
        "true",
        "1979-05-27",
        "9" * 30,
    ]
    lines, generator, refused = example_text(name).split("\n"), random.Random(0), 0
    settable = [index for index, line in enumerate(lines) if "=" in line.split("#")[0]]
    for _ in range(150):
        index = generator.choice(settable)
        parts = lines[index].split("#")[0].split("=")
        which = generator.randrange(1, len(parts))
        rest = parts[which].partition("," if "," in parts[which] else "}")
        parts[which] = generator.choice(values) + "".join(rest[1:])
        line = "=".join(parts) if generator.random() < 0.9 else ""
        try:
            parse_study("\n".join([*lines[:index], line, *lines[index + 1 :]]))
        except InputError as error:
            refused += str(error).startswith("study: ")
    assert refused > 75

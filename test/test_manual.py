"""The manual's command lines and links, against the product."""

import re
import shlex
from functools import cache
from pathlib import Path

import pytest

from bioteleop_cli.listing import parameter_reference
from bioteleop_cli.main import build_parser
from bioteleop_core.decoders import decoder_kind
from bioteleop_core.errors import InputError, look_up
from bioteleop_core.experiment import experiment_names
from bioteleop_nodes import registry
from bioteleop_nodes.node_plan import read_arguments

pytestmark = pytest.mark.offline

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
COMMAND = r"(?:\.venv/bin/)?((?:bioteleop|ros2 launch bioteleop_bringup) "
SYNOPSIS = re.compile(r"\[--\S+ [A-Z|]|\[--\w+\]|^bioteleop --")
FENCED = re.compile(r"^ *```.*?^ *```", re.MULTILINE | re.DOTALL)


def commands_in(text):
    """Those that are set apart as code, and those in a sentence that give an option."""
    text = text.replace("\\\n", " ")
    lines = re.findall(rf"^ {{4,}}{COMMAND}.*)", FENCED.sub("", text), re.MULTILINE)
    for block in FENCED.findall(text):
        lines += re.findall(rf"^ *(?:\w+=\S+ +)*{COMMAND}.*)", block, re.MULTILINE)
    quoted = re.findall(rf"`{COMMAND}\w[\w.-]* [^`]*--[^`]*)`", FENCED.sub("", text))
    return [line for line in lines + quoted if not SYNOPSIS.search(line)]


@cache
def parameter_names():
    names = {"workload"}  # the monitor's switch, which belongs to no role
    for section in parameter_reference().split("\n## ")[1:]:
        role = re.match(r"\w+", section)[0]
        for name in re.findall(r"^\| `(\w+)`", section, re.MULTILINE):
            names |= {name, f"{role}.{name}"}
            names |= {f"second_{role}.{name}"} if role in ("source", "decoder") else set()
    return dict.fromkeys(names)


def check(line):
    words = [
        word for word in shlex.split(re.sub(r"[][]", "", line), comments=True) if word != "..."
    ]
    if words[0] == "ros2":
        look_up("launch file", words[3], {f"{name}.launch.py": 0 for name in experiment_names()})
        given = read_arguments(dict(word.split(":=", 1) for word in words[4:]))
    else:
        given = vars(build_parser().parse_args(words[1:]))
    checks = {
        "experiment": lambda name: look_up("experiment", name, dict.fromkeys(experiment_names())),
        "decoder": decoder_kind,
        "source": registry.source_kind,
        "second_source": lambda name: name == "none" or registry.source_kind(name),
        "robot": registry.robot_kind,
        "task": registry.check_task,
    }
    for option, known in checks.items():
        name = (given.get(option) or "").partition(":")[0]
        if name and not name.isupper() and not name.endswith(".yaml"):
            known(name)
    for name, _ in given.get("set", ()):
        if not name.isupper():
            look_up("parameter", name, parameter_names())


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_command_lines_name_only_what_exists(page):
    mistakes = {}
    for line in commands_in(page.read_text()):
        try:
            check(line)
        except InputError as error:
            mistakes[line] = str(error)
    assert mistakes == {}


@pytest.mark.parametrize(
    "page",
    [
        "```sh\nbioteleop run hdemg_stretch \\\n  --set speed_scal=0.5  # slowly\n```",
        "    bioteleop train emg REC ... -o me.model",
        "Then `bioteleop run hdemg_stretch --quick` is done.",
        "```\nros2 launch bioteleop_bringup hdemg_stretch.launch.py robot:=webots\n```",
    ],
)
def test_a_wrong_line_would_be_noticed(page):
    (line,) = commands_in(page)
    with pytest.raises(InputError):
        check(line)


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([\w./#-]+)\)", page.read_text()):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []

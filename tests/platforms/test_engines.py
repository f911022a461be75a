"""Every algorithm gives on each engine what it gives on this machine's."""

import json
import re
import subprocess

import pytest

import replaying
from scanscape import engine
from tools.platforms import build, debian
from tools.qgis_process import ROOT

from .hosts import QEMU

RUNNABLE = ["windows-x86_64", "linux-aarch64", "linux-x86_64"]


def test_no_algorithm_is_left_out():
    assert {algorithm for algorithm, _ in replaying.CALLS} == set(replaying.DECLARED)


@pytest.mark.parametrize("platform", RUNNABLE)
def test_the_same_algorithms_are_declared(hosts, platform):
    assert json.loads(hosts(platform).scanscape_describe())["groups"] == engine.groups()


@pytest.mark.parametrize(("algorithm", "given"), **replaying.each_call)
@pytest.mark.parametrize("platform", RUNNABLE)
def test_an_algorithm(hosts, platform, algorithm, given):
    replaying.write_inputs()
    here = replaying.run(algorithm, given, "here")
    with hosts(platform).in_use():
        there = replaying.run(algorithm, given, "there")
    replaying.assert_same(there, "there", here, "here")


def test_vector_code_equals_the_plain_loops_on_arm():
    said = [
        message
        for crate in ("base", "network", "points", "scans")
        for message in build.compile_for("linux-aarch64", "--profile=bench", f"-pscanscape-{crate}", "--lib")
    ]
    programs = [message["executable"] for message in said if message.get("executable")]
    commands = [debian.with_emulators().command(*QEMU, program, "vector_level") for program in programs]
    printed = "".join(subprocess.check_output(command, text=True) for command in commands)
    sources = "".join(path.read_text() for path in ROOT.glob("engine/*/src/**/*.rs"))
    written = re.findall(r"#\[test\]\s+fn (\w*vector_level\w*)", sources)
    assert written and sorted(re.findall(r"(\w+) \.\.\. ok", printed)) == sorted(written)

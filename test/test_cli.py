import subprocess
import sys

import pytest

from niching_mcl.cli import COMMANDS, main


def test_without_arguments_the_commands_are_listed(capsys):
    with pytest.raises(SystemExit, match="0"):
        main([])
    listing = capsys.readouterr().out
    assert all(name in listing for name in COMMANDS)


@pytest.mark.parametrize("argv", [["rewind"], ["replay"], ["replay", "bag", "--out", "out", "--ros-args"]])
def test_a_wrong_command_line_takes_one_line(capsys, argv):
    with pytest.raises(SystemExit, match="2"):
        main(argv)
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_no_command_is_imported_before_it_runs():
    code = (
        "import sys, niching_mcl.cli; sys.exit(bool({'rosbags', 'matplotlib', 'rclpy'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

"""Run the command line in a process of its own, as a user does."""

import subprocess
import sys


def command_line(*arguments):
    return [sys.executable, "-m", "aotflow", *map(str, arguments)]


def aotflow_command(*arguments, status=0, **options):
    result = subprocess.run(
        command_line(*arguments), capture_output=True, text=True, timeout=500, **options
    )
    assert "Traceback" not in result.stdout + result.stderr, result.stderr
    assert result.returncode == status, result.stdout + result.stderr
    return result


def refusal(*arguments, status=1, **options):
    """The one line with which the command refuses."""
    (line,) = aotflow_command(*arguments, status=status, **options).stderr.splitlines()
    return line

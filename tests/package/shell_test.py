"""Reads the installed manual page, and presses Tab in a real Bash: shell_test.py PREFIX"""

import gzip
import os
import pathlib
import pty
import re
import subprocess
import sys
import tempfile
import unittest

prefix = pathlib.Path(sys.argv.pop())


def helps(*command):
    """The help text of a command, and of each command under it."""
    text = subprocess.check_output([prefix / "bin/tandem", *command, "--help"], text=True)
    yield text
    for rows in re.findall(r"(?s)\nCommands:\n(.*?)\n\n", text):
        for name in re.findall(r"(?m)^  (\S+)", rows):
            yield from helps(*command, name)


class Manual(unittest.TestCase):
    def test_has_every_usage_option_and_example_as_the_help_gives_it(self):
        source = gzip.decompress((prefix / "share/man/man1/tandem.1.gz").read_bytes())
        result = subprocess.run(["groff", "-man", "-ww", "-Tutf8", "-P-cbou", "-rLL=200n"],
                                input=source, capture_output=True, check=True)
        self.assertEqual(result.stderr, b"")
        page = " ".join(result.stdout.decode().split())
        texts = list(helps())
        self.assertGreater(len(texts), 30)
        for text in texts:
            for line in re.findall(r"(?m)^(?:Usage:| ) (.*)", re.sub(r"(?s)\nCommands:.*?\n\n", "", text)):
                self.assertIn(" ".join(line.split()), page)


class Completion(unittest.TestCase):
    CASES = {
        "tandem que": "tandem query ",
        "tandem -p acme/web secrets gen": "tandem -p acme/web secrets generate-key ",
        "tandem -d sqlite:app.db bra": "tandem -d sqlite:app.db branch ",
        "tandem -m 'a branch b' mer": "tandem -m 'a branch b' merge ",
        "tandem --ref branch rev": "tandem --ref branch revert ",
        "tandem query runbooks --gro": "tandem query runbooks --group-by ",
        "tandem branch create x --read": "tandem branch create x --read-only ",
        "tandem get a b --gro": "tandem get a b --gro",
        "tandem -f y": "tandem -f yaml ",
        "tandem merge x --prefer=t": "tandem merge x --prefer=theirs ",
        "tandem import my": r"tandem import my\ export.jsonl ",
        "tandem --cache m": "tandem --cache more/",
        "tandem --ref m": "tandem --ref m",
    }

    def test_tab_completes_commands_options_choices_and_files(self):
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder, "my export.jsonl").touch()
            pathlib.Path(folder, "more").mkdir()
            # Ctrl-T records the line in place of running it, and clears it.
            pathlib.Path(folder, "rc").write_text(f"""
                source '{prefix}/share/bash-completion/completions/tandem'
                bind -x '"\\C-t": printf "%s\\n" "$READLINE_LINE" >>lines; READLINE_LINE='
                PS1='ready> '""")
            terminal, child = pty.openpty()
            shell = subprocess.Popen(
                ["bash", "--rcfile", "rc", "-i"], cwd=folder, start_new_session=True,
                stdin=child, stdout=child, stderr=child,
                env={"PATH": f"{prefix}/bin:/usr/bin:/bin", "HOME": folder, "TERM": "xterm"})
            os.close(child)
            shown = b""
            while b"ready> " not in shown:
                shown += os.read(terminal, 4096)
            os.write(terminal, "".join(f"{line}\t\x14" for line in self.CASES).encode() + b"exit\n")
            try:
                while os.read(terminal, 4096):
                    pass
            except OSError:  # The shell has closed the terminal.
                os.close(terminal)
            shell.wait()
            lines = pathlib.Path(folder, "lines").read_text().splitlines()
            self.assertEqual(lines, list(self.CASES.values()))


unittest.main()

"""Does the tutorial in an empty folder, as a reader would: tutorial.py [PREFIX [URL]]

PREFIX is where Tandem is installed. With the URL of a Git repository, the build embeds Tandem from
there as docs/building.md shows, and only the command comes from PREFIX.

A block after "Create `NAME`:" is written to that file. Each `$ ` line of a console block is run, all
in one shell, and must succeed and print the lines below it. In those, `...` stands for any text.
"""

import os
import pathlib
import re
import shlex
import subprocess
import sys
import tempfile

docs = pathlib.Path(__file__).resolve().parents[2] / "docs"
page = (docs / "tutorial.md").read_text()
if len(sys.argv) > 2:
    embed = re.search(r"(?s)include\(FetchContent\).*?MakeAvailable\(tandem\)",
                      (docs / "building.md").read_text()).group()
    embed = embed.replace("<url>", sys.argv[2]).replace("<commit>", "main")
    page, count = re.subn(r"find_package\(tandem REQUIRED\)", lambda _: embed, page)
    assert count == 1, "the tutorial finds Tandem in another way"
END = "(end of the output)"
script = ["set -eo pipefail"]
commands = []
for name, language, body in re.findall(r"(?ms)^(?:Create `([^`\n]+)`:\n\n)?```(\w+)\n(.*?)^```", page):
    if name:
        script.append(f"printf %s {shlex.quote(body)} >{shlex.quote(name)}")
        continue
    assert language == "console", f"this block is neither a file nor a command:\n{body}"
    for command, output in re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", body):
        commands.append((command, output))
        script.append(f"{{ {command}; }} </dev/null || exit; echo {shlex.quote(END)}")

environment = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
environment.update(GIT_CONFIG_GLOBAL="/dev/null", GIT_CONFIG_NOSYSTEM="1")
if len(sys.argv) > 1:
    environment.update(CMAKE_PREFIX_PATH=sys.argv[1], PATH=f"{sys.argv[1]}/bin:{os.environ['PATH']}")
with tempfile.TemporaryDirectory() as folder:
    result = subprocess.run(["bash", "-c", "\n".join(script)], cwd=folder, env=environment,
                            stdout=subprocess.PIPE, text=True, check=False)

outputs = result.stdout.split(END + "\n")
faults = 0
for (command, expected), actual in zip(commands, outputs):
    if not re.fullmatch(".*".join(map(re.escape, expected.split("..."))), actual):
        faults += 1
        print(f"$ {command}\n{actual}-- but the tutorial shows:\n{expected}")
if result.returncode != 0:
    print(f"this failed: {commands[len(outputs) - 1][0]}")
print(f"{len(commands)} commands, {faults} with other output")
sys.exit(faults != 0 or result.returncode != 0 or not commands)

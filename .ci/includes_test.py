"""Runs the rules of includes.py on made-up trees. `./dev lint` runs this first."""

import unittest

from includes import include_faults, leading_headers


def faults(files):
    """`files` maps each path to the headers that it includes, with spaces between them."""
    return include_faults({
        path: "".join(f"#include <{header}>\n" for header in headers.split())
        for path, headers in files.items()
    })


class LeadingHeaders(unittest.TestCase):
    def test_follows_the_first_include_alone(self):
        leading = leading_headers({
            "x.cpp": '#include "x.hpp"\n#include "later.hpp"', "x.hpp": '#include "y.hpp"',
            "y.hpp": '#include <vector>\n#include "z.hpp"', "z.hpp": "", "later.hpp": "",
        })
        self.assertEqual({"x.hpp", "y.hpp", "z.hpp"}, leading["x.cpp"])
        self.assertEqual(set(), leading["y.hpp"])


class IncludeRules(unittest.TestCase):
    def assert_cycle(self, files, folder, *steps):
        [fault] = faults(files)
        title, *named = fault.split("\n  ")
        self.assertIn(f"include cycle in {folder}: ", title)
        self.assertCountEqual(named, steps)

    def test_accepts_includes_that_run_one_way(self):
        self.assertEqual([], faults({
            "a/x.cpp": "a/x.hpp a/y.hpp b/z.hpp vector sqlite3.h git2/sys/errors.h",
            "a/x.hpp": "tandem/api.hpp", "a/y.hpp": "b/z.hpp", "b/z.hpp": "",
            "include/tandem/api.hpp": "nlohmann/json.hpp",
        }))

    def test_refuses_a_cycle_between_modules_through_their_sources(self):
        for folder in ("a/b/c/", "cli/"):
            x, y, z = (folder + name for name in "xyz")
            self.assert_cycle(
                {f"{x}.cpp": f"{y}.hpp", f"{y}.cpp": f"{z}.hpp", f"{z}.hpp": f"{x}.hpp",
                 f"{x}.hpp": "", f"{y}.hpp": ""},
                folder, f"{x}.cpp includes {y}.hpp", f"{y}.cpp includes {z}.hpp",
                f"{z}.hpp includes {x}.hpp")

    def test_refuses_a_cycle_between_folders_whose_modules_have_none(self):
        for folder in ("", "top/"):
            a, b = folder + "a", folder + "b"
            self.assert_cycle(
                {f"{a}/w.cpp": f"{b}/x.hpp", f"{b}/y.cpp": f"{a}/z.hpp",
                 f"{b}/x.hpp": "", f"{a}/z.hpp": ""},
                folder or "./", f"{a}/w.cpp includes {b}/x.hpp", f"{b}/y.cpp includes {a}/z.hpp")

    def test_refuses_a_cycle_between_a_public_header_and_a_subfolder(self):
        self.assert_cycle(
            {"include/tandem/x.hpp": "tandem/detail/y.hpp", "include/tandem/detail/y.hpp": "",
             "include/tandem/detail/z.hpp": "tandem/x.hpp"},
            "include/tandem/", "include/tandem/x.hpp includes tandem/detail/y.hpp",
            "include/tandem/detail/z.hpp includes tandem/x.hpp")

    def test_follows_an_include_that_is_relative_to_its_file(self):
        self.assert_cycle({"a/x.hpp": "y.hpp", "a/y.hpp": "x.hpp"},
                          "a/", "a/x.hpp includes y.hpp", "a/y.hpp includes x.hpp")

    def test_refuses_a_system_header_outside_support_os(self):
        for header in ("unistd.h", "fcntl.h", "sys/stat.h", "linux/futex.h", "csignal"):
            for file in ("support/x.cpp", "backends/git/x.hpp", "include/tandem/x.hpp", "cli/x.cpp"):
                self.assertEqual(faults({file: header}),
                                 [f"{file}: the system header {header} belongs in support/os/"])
            for file in ("support/os/x.cpp", "cli/terminal.cpp", "tests/x.cpp"):
                self.assertEqual(faults({file: header}), [])

    def test_refuses_a_public_header_that_needs_a_private_one(self):
        for header in ("a/y.hpp", "sqlite3.h"):
            self.assertEqual(faults({"include/tandem/x.hpp": header, "a/y.hpp": ""}),
                             [f"include/tandem/x.hpp: a public header includes {header}"])


if __name__ == "__main__":
    unittest.main()

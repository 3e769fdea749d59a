"""The Conan 2 recipe. docs/building.md says how to use it."""

import os
import re

from conan import ConanFile
from conan.errors import ConanInvalidConfiguration
from conan.tools.build import check_min_cppstd
from conan.tools.cmake import CMake, CMakeDeps, CMakeToolchain, cmake_layout
from conan.tools.files import load

required_conan_version = ">=2.5"


class Tandem(ConanFile):
    name = "tandem"
    description = "A unit-of-work persistence layer over SQL and Git"
    topics = ("persistence", "git", "sqlite", "postgresql", "unit-of-work")
    package_type = "library"
    settings = "os", "arch", "compiler", "build_type"
    options = {"shared": [True, False], "with_postgres": [True, False], "with_cli": [True, False]}
    default_options = {"shared": False, "with_postgres": True, "with_cli": True}
    exports_sources = ("*", "!.*", "!build/*", "!benchmarks/*", "!docs/*", "!examples/*", "!tests/*")
    test_package_folder = "tests/package/consumer"

    def set_version(self):
        project = load(self, os.path.join(self.recipe_folder, "CMakeLists.txt"))
        self.version = re.search(r"project\(tandem VERSION (\S+)", project).group(1)

    def requirements(self):
        self.requires("nlohmann_json/[>=3.11 <4]", transitive_headers=True)
        self.requires("sqlite3/[>=3.40 <4]")
        self.requires("libgit2/[>=1.5 <2]")
        self.requires("simdjson/[>=3.0 <5]")
        self.requires("utf8proc/[>=2.8 <3]")
        self.requires("libdeflate/[>=1.14 <2]")
        self.requires("openssl/[>=3.0 <4]")
        self.requires("libyaml/[>=0.2.5 <1]")
        if self.options.with_postgres:
            self.requires("libpqxx/[>=6.4 <9]")
            self.requires("libpq/[>=15]")
        if self.options.with_cli:
            self.requires("cli11/[>=2.1 <3]", visible=False)

    def validate(self):
        if self.settings.os != "Linux":
            raise ConanInvalidConfiguration("Tandem runs on Linux only")
        check_min_cppstd(self, 20)

    def layout(self):
        cmake_layout(self)

    def generate(self):
        toolchain = CMakeToolchain(self)
        toolchain.user_presets_path = False
        toolchain.cache_variables.update(
            TANDEM_WITH_POSTGRES=bool(self.options.with_postgres),
            TANDEM_BUILD_CLI=bool(self.options.with_cli),
            TANDEM_BUILD_EXAMPLES=False,
            TANDEM_BUILD_TESTS=False,
        )
        toolchain.generate()
        CMakeDeps(self).generate()

    def build(self):
        cmake = CMake(self)
        cmake.configure()
        cmake.build()

    def package(self):
        CMake(self).install()

    def package_info(self):
        self.cpp_info.libs = ["tandem"]
        self.cpp_info.system_libs = ["pthread"]
        # CMake users get Tandem's own config, which finds each library whether Conan or the system
        # provides it. A generated config would link only those from Conan.
        self.cpp_info.set_property("cmake_find_mode", "none")
        self.cpp_info.builddirs = ["lib/cmake/tandem"]
        if self.options.with_cli:
            self.runenv_info.prepend_path("PATH", os.path.join(self.package_folder, "bin"))

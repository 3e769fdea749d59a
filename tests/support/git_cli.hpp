#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "tests/support/process.hpp"

namespace tandem::test {

/// Runs git in `dir` as "Test Author <author@example.com>", with `main` as the first branch and
/// without the user's or the system's configuration.
RunResult try_git(const std::filesystem::path& dir, const std::vector<std::string>& args,
                  const std::string& input = {});

/// The output of try_git, final newline and all. Throws if git fails.
std::string git(const std::filesystem::path& dir, const std::vector<std::string>& args,
                const std::string& input = {});

/// The first line of git's output, without the newline.
std::string git_line(const std::filesystem::path& dir, const std::vector<std::string>& args,
                     const std::string& input = {});

/// The folder of Git's own programs, for the `git` that is first on the PATH.
[[nodiscard]] const std::string& git_exec_path();

}  // namespace tandem::test

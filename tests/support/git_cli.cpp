#include "tests/support/git_cli.hpp"

#include <unistd.h>

#include <stdexcept>
#include <string_view>

namespace tandem::test {

RunResult try_git(const std::filesystem::path& dir, const std::vector<std::string>& args,
                  const std::string& input) {
  RunOptions options{.cwd = dir,
                     .env = {{"GIT_CONFIG_GLOBAL", "/dev/null"},
                             {"GIT_CONFIG_NOSYSTEM", "1"},
                             {"GIT_AUTHOR_NAME", "Test Author"},
                             {"GIT_AUTHOR_EMAIL", "author@example.com"},
                             {"GIT_COMMITTER_NAME", "Test Author"},
                             {"GIT_COMMITTER_EMAIL", "author@example.com"},
                             {"GIT_EDITOR", "true"},
                             {"GIT_TERMINAL_PROMPT", "0"},
                             {"XDG_CONFIG_HOME", "/dev/null"},
                             {"LC_ALL", "C"}},
                     .input = input};
  // If the tests run from a Git hook, GIT_DIR and related variables would point the command at the
  // developer's checkout.
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    if (text.starts_with("GIT_")) options.env.emplace(text.substr(0, text.find('=')), std::nullopt);
  }
  std::vector<std::string> argv{"git", "-c", "init.defaultBranch=main", "-c", "gc.auto=0"};
  argv.insert(argv.end(), args.begin(), args.end());
  return run(argv, options);
}

std::string git(const std::filesystem::path& dir, const std::vector<std::string>& args,
                const std::string& input) {
  auto result = try_git(dir, args, input);
  if (result.status == 0) return std::move(result.out);
  std::string command = "git";
  for (const auto& arg : args) command += " " + arg;
  throw std::runtime_error(command + " failed in " + dir.string() + ":\n" + result.out +
                           result.err);
}

std::string git_line(const std::filesystem::path& dir, const std::vector<std::string>& args,
                     const std::string& input) {
  const auto out = git(dir, args, input);
  return out.substr(0, out.find('\n'));
}

const std::string& git_exec_path() {
  static const auto folder = git_line("/", {"--exec-path"});
  return folder;
}

}  // namespace tandem::test

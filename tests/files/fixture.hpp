#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstdlib>

#include "tests/files/runbooks.hpp"
#include "tests/support/git_cli.hpp"
#include "tests/support/world.hpp"

namespace tandem::test::files {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

template <class Kind>
auto fails_with(const std::string& words) {
  return ::testing::ThrowsMessage<Kind>(HasSubstr(words));
}

/// Adds a remote backend in the soak run only. A remote starts several programs for each commit,
/// which makes a test of every commit step slow.
inline auto with_remote_in_soak(std::vector<Backend> backends) {
  if (std::getenv("TANDEM_SOAK") != nullptr) backends.push_back({Sql::postgres, Place::remote});
  return ::testing::ValuesIn(backends);
}

/// Runs tests/programs/runbook_tool.cpp as one more node.
inline RunResult run_tool(World& world, std::vector<std::string> arguments) {
  const auto options = world.options();
  arguments.insert(arguments.begin(),
                   {TANDEM_TEST_PROGRAMS "/runbook_tool", options.database, options.cache});
  return run(arguments);
}

inline std::string tip_of(const std::filesystem::path& repository,
                          const std::string& ref = "main") {
  return git_line(repository, {"rev-parse", ref});
}

inline std::string files_in(const std::filesystem::path& repository) {
  return git(repository, {"ls-tree", "-r", "--name-only", "main"});
}

}  // namespace tandem::test::files

// One node of the application in tests/files, for what needs a process of its own: a SIGKILL, or a
// cap on memory. Usage: runbook_tool DATABASE CACHE COMMAND ARGUMENT...

#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <iostream>
#include <system_error>

#include "tandem/testing.hpp"
#include "tests/files/runbooks.hpp"
#include "tests/support/git_server.hpp"

namespace {

using namespace tandem;
using namespace tandem::test::files;

void count_down_to_death(int& left) {
  if (--left == 0) std::ignore = std::raise(SIGKILL);
}

/// Leaves room for 128 MiB more than the process has now.
void cap_memory() {
  rlim_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  const auto bytes = (pages * static_cast<rlim_t>(sysconf(_SC_PAGESIZE))) + (rlim_t{128} << 20U);
  const rlimit limit{bytes, bytes};
  if (setrlimit(RLIMIT_AS, &limit) != 0) throw std::system_error(errno, std::generic_category());
}

void convert(const App& app, int steps, const ProjectSettings& settings) {
  const tandem::testing::Hook hook(app, [&](const tandem::testing::StepContext& at) {
    std::cout << to_string(at.step()) << '\n' << std::flush;
    count_down_to_death(steps);
  });
  app.projects().convert(web, settings);
}

void migrate_rows(const StorageOptions& options, int calls) {
  Schema schema;
  schema.add<Runbook>("runbooks").version_controlled().migration(2, [&](nlohmann::json& runbook) {
    count_down_to_death(calls);
    runbook["priority"] = runbook.value("priority", 0) + 1;
  });
  const Storage storage(schema, options);
}

Runbook past_the_limit(const std::string& limit) {
  constexpr std::size_t huge = std::size_t{160} << 20U;
  Runbook runbook{.id = "restart"};
  if (limit == "id") runbook.id.assign(huge, 'x');
  if (limit == "text") runbook.name.assign(huge, 'x');
  if (limit == "escapes") runbook.name.assign(limits::document_bytes - 1000, '\1');
  if (limit == "list") runbook.tasks.assign(2000, {.script = std::string(huge / 2000, 'x')});
  auto* level = &runbook.extra;
  for (int i = 0; limit == "nesting" && i < 200000; ++i) level = &level->emplace_back();
  return runbook;
}

void put_capped(const App& app, const std::string& limit, const std::string& form) {
  auto runbook = past_the_limit(limit);
  nlohmann::json tree;
  if (form == "untyped") {
    tree["id"] = std::move(runbook.id);
    tree["name"] = std::move(runbook.name);
    tree["extra"] = std::move(runbook.extra);
    for (auto& task : runbook.tasks)
      tree["tasks"].emplace_back()["script"] = std::move(task.script);
  }
  cap_memory();
  app.run([&] {
    if (tree.is_null()) {
      app.runbooks().put(std::move(runbook));
    } else {
      app.untyped().put(std::move(tree));
    }
  });
}

/// Prints each file that cannot be read, and then the others.
void list_capped(const App& app) {
  cap_memory();
  app.projects().refresh({web.space, web.project});
  const auto report = [](const InvalidDocument& error) { std::cout << error.what() << '\n'; };
  app.run([&] {
    for (const auto& each : app.untyped().query() | on_invalid(report)) std::cout << *each << '\n';
  });
}

void remove_capped(const App& app, const std::string& id) {
  cap_memory();
  app.run([&] { app.runbooks().remove(id); });
}

}  // namespace

int main(int argc, char** argv) try {
  const std::vector<std::string> words(argv + 1, argv + argc);
  const StorageOptions options{.database = words.at(0),
                               .cache = words.at(1),
                               .credentials = test::GitServer::credentials(),
                               .upkeep = Upkeep::manual};
  const auto& command = words.at(2);
  if (command == "migrate") {
    migrate_rows(options, std::stoi(words.at(3)));
  } else if (command == "convert") {
    convert(App(options), std::stoi(words.at(3)), {words.at(4), words.at(5)});
  } else if (command == "put") {
    put_capped(App(options), words.at(3), words.at(4));
  } else if (command == "remove") {
    remove_capped(App(options), words.at(3));
  } else {
    list_capped(App(options));
  }
  return 0;
} catch (const tandem::InvalidDocument& error) {
  std::cerr << error.what() << '\n';
  return 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}

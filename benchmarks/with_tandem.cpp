#include "benchmarks/with_tandem.hpp"

#include <array>

namespace bench {
namespace {

tandem::Schema schema_for(Backend backend) {
  tandem::Schema schema;
  auto runbooks = schema.add<Runbook>("runbooks").version_controlled().index(&Runbook::team);
  if (backend == Backend::sharded_git) runbooks.sharded();
  schema.add<Runbook>("rows").index(&Runbook::team);
  return schema;
}

}  // namespace

std::string name_of(Backend backend) {
  constexpr std::array names{"SQLite", "PostgreSQL", "Git", "Git, sharded", "Git, YAML"};
  return names.at(static_cast<std::size_t>(backend));
}

tandem::test::PostgresServer& postgres_server() {
  static tandem::test::PostgresServer server({.fsync = true});
  return server;
}

std::string fresh_postgres_url() { return postgres_server().fresh_url(); }

Application::Application(Backend backend, tandem::StorageOptions options)
    : storage(schema_for(backend), std::move(options)) {}

std::uint64_t Application::get(const std::string& id) const {
  return in_unit([&] { return digest(*runbooks.get(id)); });
}

std::vector<tandem::Tracked<Runbook>> Application::of_team(const std::string& team) const {
  return in_unit([&] {
    return runbooks.query() | tandem::where([&](const auto& r) { return r.team == team; }) |
           tandem::to_vector();
  });
}

std::uint64_t Application::digest_of_all() const {
  return in_unit([&] {
    std::uint64_t sum = 0;
    for (const auto& runbook : runbooks.query() | tandem::untracked()) sum += digest(*runbook);
    return sum;
  });
}

void Application::raise(const std::string& id) const {
  in_unit([&] { runbooks.get(id)->priority += 1; });
}

void Application::add(const std::vector<Runbook>& added) const {
  in_unit([&] {
    for (const auto& runbook : added) runbooks.add(runbook);
  });
}

Deployment::Deployment(Backend kind, Data contents)
    : backend(kind),
      data(contents),
      database(kind == Backend::postgres ? fresh_postgres_url()
                                         : "sqlite:" + (folder / "app.db").string()) {
  tandem::ProjectSettings settings;
  if (kind >= Backend::git) settings.repository = repository;
  if (kind == Backend::yaml_git) settings.format = tandem::FileFormat::yaml;
  application.storage.projects().create({"acme", "web"}, settings);
  constexpr std::size_t per_unit = 100'000;
  for (std::size_t first = 0; first < data.size; first += per_unit) {
    application.in_unit([&] {
      for (auto number = first; number < std::min(first + per_unit, data.size); ++number) {
        application.runbooks.add(data.at(number));
      }
    });
  }
}

}  // namespace bench

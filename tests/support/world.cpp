#include "tests/support/world.hpp"

#include <array>

#include "tests/support/git_cli.hpp"
#include "tests/support/postgres.hpp"

namespace tandem::test {

std::ostream& operator<<(std::ostream& out, Sql sql) {
  return out << (sql == Sql::sqlite ? "sqlite" : "postgres");
}

std::ostream& operator<<(std::ostream& out, const Backend& backend) {
  constexpr std::array places{"database", "repository", "monorepository", "remote"};
  return out << backend.sql << '_' << places.at(static_cast<std::size_t>(backend.place))
             << (backend.format == FileFormat::yaml ? "_yaml" : "");
}

std::vector<Backend> all_backends() {
  std::vector<Backend> all;
  for (const auto sql : {Sql::sqlite, Sql::postgres}) {
    for (const auto place :
         {Place::database, Place::repository, Place::monorepository, Place::remote}) {
      all.push_back({sql, place});
    }
  }
  all.push_back({Sql::sqlite, Place::monorepository, FileFormat::yaml});
  all.push_back({Sql::postgres, Place::repository, FileFormat::yaml});
  return all;
}

Checkout::Checkout(const std::filesystem::path& repository, const std::string& branch) {
  git({"clone", "--quiet", "--branch", branch, repository, "."});
}

std::string Checkout::git(const std::vector<std::string>& arguments) const {
  return test::git(path(), arguments);
}

void Checkout::write(const std::string& file, std::string_view bytes) const {
  write_file(path() / file, bytes);
}

std::string Checkout::read(const std::string& file) const { return read_file(path() / file); }

void Checkout::push(const std::string& message) const {
  git({"add", "--all"});
  git({"commit", "--quiet", "--message", message});
  git({"push", "--quiet", "origin", "HEAD"});
}

void Checkout::pull() const { git({"pull", "--quiet", "--rebase"}); }

World::World(Backend backend)
    : backend_(backend),
      database_(backend.sql == Sql::sqlite ? "sqlite:" + (folder_ / "app.db").string()
                                           : PostgresServer::shared().fresh_url()) {}

StorageOptions World::options() {
  return {.database = database_,
          .cache = folder_ / ("cache-" + std::to_string(++nodes_)),
          .credentials = GitServer::credentials(),
          .upkeep = Upkeep::manual};
}

ProjectSettings World::settings(const std::string& project) {
  const auto format =
      backend_.format == FileFormat::yaml ? std::optional(backend_.format) : std::nullopt;
  switch (backend_.place) {
    case Place::database:
      return {};
    case Place::repository:
      return {.repository = repository(project), .format = format};
    case Place::monorepository:
      return {.repository = repository(project), .folder = "projects/" + project, .format = format};
    case Place::remote:
      break;
  }
  const bool made = std::filesystem::exists(repository(project));
  return {.repository = made ? server().url(project) : server().create(project), .format = format};
}

std::filesystem::path World::repository(const std::string& project) {
  if (backend_.place == Place::remote) return server().path(project);
  return folder_ / (backend_.place == Place::monorepository ? "shared.git" : project + ".git");
}

std::string World::file(const std::string& project, const std::string& path) const {
  return backend_.place == Place::monorepository ? "projects/" + project + "/" + path : path;
}

GitServer& World::server() {
  if (!server_) server_ = std::make_unique<GitServer>();
  return *server_;
}

}  // namespace tandem::test

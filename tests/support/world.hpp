#pragma once

#include <filesystem>
#include <memory>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "tandem/tandem.hpp"
#include "tests/support/git_server.hpp"
#include "tests/support/temp_dir.hpp"

namespace tandem::test {

enum class Sql { sqlite, postgres };
enum class Place { database, repository, monorepository, remote };

struct Backend {
  Sql sql = Sql::sqlite;
  Place place = Place::database;
  FileFormat format = FileFormat::json;
};
/// Prints a name such as `sqlite_repository`, which is valid in a parameterized test's name.
std::ostream& operator<<(std::ostream& out, const Backend& backend);
std::ostream& operator<<(std::ostream& out, Sql sql);
/// Every combination of a database and a place to store a project, and YAML with each database.
[[nodiscard]] std::vector<Backend> all_backends();

/// A clone with a work tree, in which a test edits and pushes as a person would.
class Checkout {
 public:
  explicit Checkout(const std::filesystem::path& repository, const std::string& branch = "main");

  [[nodiscard]] const std::filesystem::path& path() const { return folder_.path(); }
  /// The output, final newline and all. Throws if git fails.
  std::string git(const std::vector<std::string>& arguments) const;  // NOLINT(*-use-nodiscard)
  void write(const std::string& file, std::string_view bytes) const;
  [[nodiscard]] std::string read(const std::string& file) const;
  /// Commits every change, and pushes the current branch.
  void push(const std::string& message = "Edit by hand") const;
  void pull() const;

 private:
  TempDir folder_;
};

/// An empty database, and room for repositories, that any number of nodes can open.
class World {
 public:
  explicit World(Backend backend = {});

  [[nodiscard]] const Backend& backend() const { return backend_; }
  [[nodiscard]] bool in_git() const { return backend_.place != Place::database; }
  [[nodiscard]] const std::filesystem::path& folder() const { return folder_.path(); }
  /// The options for one more node, with a cache of its own and manual upkeep.
  [[nodiscard]] StorageOptions options();
  /// The settings for a project of this name, stored where the backend says. Creates the project's
  /// remote repository, if it has one.
  [[nodiscard]] ProjectSettings settings(const std::string& project);
  /// Where that project's repository is on disk, be it local or the server's.
  [[nodiscard]] std::filesystem::path repository(const std::string& project);
  /// A path inside that project's folder, from the repository's root.
  [[nodiscard]] std::string file(const std::string& project, const std::string& path) const;
  /// The Git server for remote repositories, which is started on first use.
  [[nodiscard]] GitServer& server();

 private:
  Backend backend_;
  TempDir folder_;
  std::string database_;
  std::unique_ptr<GitServer> server_;
  int nodes_ = 0;
};

}  // namespace tandem::test

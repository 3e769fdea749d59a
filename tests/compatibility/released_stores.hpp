#pragma once

#include <filesystem>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "tests/support/git_cli.hpp"
#include "tests/support/postgres.hpp"
#include "tests/support/temp_dir.hpp"

// Each function restores one of the stores that a release wrote, with its repositories in the
// folder, and returns the database's URL.
namespace first_release {

inline void load_dump(const std::vector<std::string>& program, const std::filesystem::path& dump,
                      std::string_view blank, const std::string& place) {
  auto sql = tandem::test::read_file(dump);
  for (auto at = sql.find(blank); at != std::string::npos; at = sql.find(blank, at))
    sql.replace(at, blank.size(), place);
  const auto result = tandem::test::run(program, {.input = sql});
  if (result.status != 0) throw std::runtime_error("the dump did not load: " + result.err);
}

inline void load_repository(const std::filesystem::path& path, const std::string& branch,
                            const std::filesystem::path& dump) {
  tandem::test::git(path.parent_path(), {"init", "--quiet", "--bare", "-b", branch, path});
  tandem::test::git(path, {"fast-import", "--quiet"}, tandem::test::read_file(dump));
}

inline std::string restore_sqlite(const tandem::test::TempDir& folder) {
  const std::filesystem::path stored = TANDEM_SOURCE_DIR "/tests/core/format-1";
  const std::string database = folder / "app.db";
  load_repository(folder / "config.git", "main", stored / "repository.txt");
  load_dump({"sqlite3", "-bail", database}, stored / "database.sql", "@REPOSITORY@",
            folder / "config.git");
  return "sqlite:" + database;
}

inline std::string restore_postgres(
    const tandem::test::TempDir& folder,
    tandem::test::PostgresServer& server = tandem::test::PostgresServer::shared()) {
  using tandem::test::PostgresServer;
  const std::filesystem::path stored = TANDEM_SOURCE_DIR "/tests/compatibility/0.1/store";
  load_repository(folder / "config.git", "main", stored / "config.txt");
  load_repository(folder / "remote.git", "trunk", stored / "remote.txt");
  auto url = server.fresh_database_url();
  load_dump({PostgresServer::program("psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", url},
            stored / "database.sql", "@FOLDER@", std::filesystem::canonical(folder.path()));
  return url;
}

}  // namespace first_release

namespace second_release {

/// The engine is "sqlite" or "postgres".
inline std::string restore(const tandem::test::TempDir& folder, const std::string& engine) {
  using tandem::test::PostgresServer;
  const std::filesystem::path stored = TANDEM_SOURCE_DIR "/tests/compatibility/0.2/store";
  first_release::load_repository(folder / "config.git", "main", stored / (engine + "-config.txt"));
  const auto load = [&](const std::vector<std::string>& program) {
    first_release::load_dump(program, stored / (engine + ".sql"), "@FOLDER@",
                             std::filesystem::canonical(folder.path()));
  };
  if (engine == "sqlite") {
    const std::string database = folder / "app.db";
    load({"sqlite3", "-bail", database});
    return "sqlite:" + database;
  }
  auto url = PostgresServer::shared().fresh_database_url();
  load({PostgresServer::program("psql"), "--no-psqlrc", "--set=ON_ERROR_STOP=1", url});
  return url;
}

}  // namespace second_release

#include "backends/sqlite/database.hpp"

#include <filesystem>
#include <optional>
#include <system_error>
#include <utility>

#include "backends/sqlite/connection.hpp"
#include "backends/sqlite/database_handle.hpp"
#include "backends/sqlite/dialect.hpp"
#include "support/strings.hpp"
#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

constexpr std::chrono::milliseconds poll_interval{20};

class SqliteDatabase final : public Database {
 public:
  SqliteDatabase(std::string path, Writes writes, Listener* listener)
      : path_(std::move(path)), writes_(writes), listener_(listener) {}

  const Dialect& dialect() const override { return sqlite::sqlite_dialect; }
  std::string name() const override { return "sqlite:" + path_; }
  std::unique_ptr<Connection> connect(const WaitLimit& wait_limit) override {
    return sqlite::connect(path_, writes_, wait_limit, listener_);
  }

 private:
  void listen_until_lost(const std::function<void()>& wake,
                         const std::stop_token& stop) const override {
    const auto connection = sqlite::connect(path_, writes_, {.stop = stop}, nullptr);
    for (std::optional<std::int64_t> seen; !stop.stop_requested(); pause(poll_interval, stop)) {
      const auto rows = connection->query("PRAGMA data_version");
      if (!rows->next() || seen == rows->integer(0)) continue;
      seen = rows->integer(0);
      wake();
    }
  }

  std::string path_;
  Writes writes_;
  Listener* listener_;
};

std::filesystem::path file_named_by(std::string_view url) {
  constexpr std::string_view scheme = "sqlite:";
  if (!url.starts_with(scheme) || url == scheme || url.find('\0') != std::string_view::npos)
    throw UsageError("a SQLite database is named as sqlite:PATH");
  const auto path = url.substr(scheme.size());
  if (path == ":memory:" || path.starts_with("file:"))
    throw UsageError(concat(quote(url),
                            " is not the path of a file; sessions cannot share a database in "
                            "memory, so name a file, in a temporary folder if need be"));
  return path;
}

}  // namespace

std::unique_ptr<Database> open_sqlite(const DatabaseSettings& settings) {
  namespace fs = std::filesystem;
  std::error_code error;
  const auto path = fs::absolute(file_named_by(settings.url), error);
  const auto absent = [&](const fs::path& name) { return !fs::exists(name, error) && !error; };
  if ((settings.if_absent == IfAbsent::fail || settings.writes == Writes::refused) && absent(path))
    throw NotFound(Missing::other, concat("there is no SQLite database at ", path.string()));
  if (absent(path.parent_path()))
    throw NotFound(Missing::other, concat("the folder of the SQLite database ", path.string(),
                                          " does not exist; create it first"));
  std::optional<sqlite::DatabaseHandle> first;
  if (settings.writes == Writes::allowed)
    first.emplace(path, settings.if_absent, settings.writes, settings.wait_limit);
  // The path is made canonical so that every way of spelling it leads to the same lock file.
  const auto canonical = fs::canonical(path, error);
  if (error) throw Unavailable(concat("cannot resolve ", path.string(), ": ", error.message()));
  return std::make_unique<SqliteDatabase>(canonical, settings.writes, settings.listener);
}

}  // namespace tandem::detail

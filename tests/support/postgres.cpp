#include "tests/support/postgres.hpp"

#include <libpq-fe.h>
#include <unistd.h>

#include <cstdlib>
#include <memory>
#include <stdexcept>
#include <tuple>

#include "support/os/random.hpp"
#include "support/strings.hpp"

namespace tandem::test {
namespace {

using detail::concat;

// The server refuses to run as root.
constexpr const char* account_under_root = "nobody";

// A script that stops the server when the test process ends, even by a crash. Its subshell outlives
// the test process, and notices the end when its standard input closes.
constexpr const char* watchdog_script = R"(
exec 3<&0 2>/dev/null
(trap '' HUP INT TERM; echo ready; read -r _ <&3
 "$1" stop -D "$2/data" -m immediate >/dev/null; rm -rf "$2") &
)";

constexpr const char* server_settings = R"(
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
max_connections = 200
timezone = 'Asia/Kathmandu'
datestyle = 'SQL, DMY'
dynamic_shared_memory_type = mmap
wal_retrieve_retry_interval = 100ms
wal_keep_size = 64MB
)";

void require_success(const RunResult& result, const std::string& what) {
  if (result.status != 0) throw std::runtime_error(what + " failed: " + result.out + result.err);
}

std::filesystem::path find_postgres_programs() {
  // The other programs lie beside the real initdb, to which the PATH may hold only a link.
  if (const auto found = run({"sh", "-c", "command -v initdb"}); found.status == 0)
    return std::filesystem::canonical(found.out.substr(0, found.out.find('\n'))).parent_path();
  // Debian keeps PostgreSQL's programs off the PATH, in a folder for each version.
  std::filesystem::path newest;
  std::error_code absent;
  for (const auto& entry : std::filesystem::directory_iterator("/usr/lib/postgresql", absent))
    if (exists(entry.path() / "bin/initdb")) newest = std::max(newest, entry.path() / "bin");
  if (!newest.empty()) return newest;
  const auto found = run({"pg_config", "--bindir"});
  require_success(found, "looking for PostgreSQL with pg_config");
  return found.out.substr(0, found.out.find('\n'));
}

}  // namespace

PostgresServer::PostgresServer(const PostgresOptions& options)
    : password_(options.standby_of != nullptr ? options.standby_of->password()
                                              : detail::token_text(detail::random_token())) {
  write_file(folder_ / "password", password_);
  if (::geteuid() == 0)
    require_success(run({"chown", "-R", account_under_root, folder_.path()}), "chown");
  watchdog_.emplace(std::vector<std::string>{"sh", "-c", watchdog_script, "sh", program("pg_ctl"),
                                             folder_.path()},
                    as_owner());
  watchdog_->read_line();

  if (options.standby_of != nullptr)
    copy_cluster(*options.standby_of);
  else
    create_cluster(options);

  // Pick a port below the range for outgoing connections, so that no connection takes it while the
  // server restarts.
  for (int attempt = 0; attempt < 5; ++attempt) {
    port_ = 15000 + static_cast<int>(detail::random_token() % 15000);
    if (try_start()) return;
  }
  throw std::runtime_error("PostgreSQL did not start: " + log());
}

PostgresServer::~PostgresServer() {
  watchdog_->close_input();
  watchdog_->read_line();
}

PostgresServer& PostgresServer::shared() {
  // The server is never destroyed, so that a forked child's exit cannot stop it. The watchdog
  // script stops it instead.
  static auto* const server = new PostgresServer;
  return *server;
}

std::string PostgresServer::fresh_url() {
  const auto name = concat("fresh_", ++names_);
  execute("CREATE SCHEMA " + name);
  return url() + "?options=-csearch_path%3D" + name;
}

std::string PostgresServer::fresh_database_url() {
  const auto name = concat("fresh_", ++names_);
  execute("CREATE DATABASE " + name);
  return url(name);
}

std::string PostgresServer::url(const std::string& database) const {
  return concat("postgresql://postgres:", password_, "@127.0.0.1:", port_, "/", database);
}

std::string PostgresServer::through(int port, std::string url) const {
  const auto own = concat(":", port_, "/");
  return url.replace(url.find(own), own.size(), concat(":", port, "/"));
}

std::string PostgresServer::program(const std::string& name) {
  static const auto folder = find_postgres_programs();
  return folder / name;
}

void PostgresServer::execute(const std::string& sql, const std::string& database) const {
  std::ignore = value_of(sql, database);
}

std::string PostgresServer::value_of(const std::string& sql, const std::string& database) const {
  const std::unique_ptr<PGconn, decltype(&PQfinish)> connection(PQconnectdb(url(database).c_str()),
                                                                PQfinish);
  const std::unique_ptr<PGresult, decltype(&PQclear)> result(PQexec(connection.get(), sql.c_str()),
                                                             PQclear);
  if (PQresultStatus(result.get()) == PGRES_FATAL_ERROR)
    throw std::runtime_error(sql + " failed: " + PQerrorMessage(connection.get()));
  return PQntuples(result.get()) == 0 ? "" : PQgetvalue(result.get(), 0, 0);
}

std::string PostgresServer::log() const { return read_file(folder_ / "log"); }

void PostgresServer::start() {
  if (!try_start()) throw std::runtime_error("PostgreSQL did not start: " + log());
}

void PostgresServer::stop(Shutdown how) {
  require_success(control({"stop", "-m", how == Shutdown::clean ? "fast" : "immediate"}),
                  "pg_ctl stop");
}

void PostgresServer::restart(Shutdown how) {
  stop(how);
  start();
}

void PostgresServer::promote() { require_success(control({"promote"}), "pg_ctl promote"); }

void PostgresServer::create_cluster(const PostgresOptions& options) const {
  // MD5 spares every connection the deliberate slowness of SCRAM.
  require_success(run({program("initdb"), "-D", "data", "--no-sync", "--username=postgres",
                       "--auth=md5", "--pwfile=password", "--encoding=UTF8", "--locale=C",
                       "--locale-provider=icu", "--icu-locale=en-US"},
                      as_owner()),
                  "initdb");
  const auto file = folder_ / "data/postgresql.conf";
  write_file(file, concat(read_file(file), server_settings,
                          options.fsync ? "" : "fsync = off\nfull_page_writes = off\n"));
}

void PostgresServer::copy_cluster(const PostgresServer& primary) const {
  require_success(run({program("pg_basebackup"), "-D", "data", "--no-sync", "--checkpoint=fast",
                       "--write-recovery-conf", "--dbname", primary.url()},
                      as_owner()),
                  "pg_basebackup");
}

RunOptions PostgresServer::as_owner() const {
  return {.cwd = folder_.path(), .user = ::geteuid() == 0 ? account_under_root : ""};
}

RunResult PostgresServer::control(const std::vector<std::string>& arguments) const {
  std::vector<std::string> argv{program("pg_ctl"), "-D", folder_ / "data"};
  argv.insert(argv.end(), arguments.begin(), arguments.end());
  return run(argv, as_owner());
}

bool PostgresServer::try_start() const {
  return control({"start", "-l", "log", "-o", concat("-p ", port_)}).status == 0;
}

}  // namespace tandem::test

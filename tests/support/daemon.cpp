#include "tests/support/daemon.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <cerrno>
#include <chrono>
#include <cstdint>
#include <stdexcept>
#include <system_error>
#include <thread>
#include <utility>

#include "tests/support/temp_dir.hpp"

namespace tandem::test {
namespace {

sockaddr_in address_on_loopback(int port) {
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_port = htons(static_cast<std::uint16_t>(port));
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return address;
}

bool has_exited(const Process& process) {
  siginfo_t info{};
  ::waitid(P_PID, static_cast<id_t>(process.pid()), &info, WEXITED | WNOHANG | WNOWAIT);
  return info.si_pid != 0;
}

}  // namespace

void wait_for(const std::string& what, const std::function<bool()>& done) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
  while (!done()) {
    if (std::chrono::steady_clock::now() > deadline)
      throw std::runtime_error("timed out waiting for " + what);
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

std::string run_checked(const std::vector<std::string>& argv, const RunOptions& options) {
  auto result = run(argv, options);
  if (result.status != 0) throw std::runtime_error(argv[0] + " failed: " + result.out + result.err);
  return std::move(result.out);
}

void write_script(const std::filesystem::path& file, const std::string& commands) {
  // Linux refuses to run a file that is open for writing, as it would be in a child that another
  // thread forked meanwhile. So a process of its own writes the file.
  std::filesystem::create_directories(file.parent_path());
  run_checked({"install", "-m", "755", "/dev/stdin", file},
              {.input = "#!/bin/sh\n" + commands + "\n"});
}

ReservedPort::ReservedPort() : socket_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  auto address = address_on_loopback(0);
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  const int on = 1;
  if (::bind(socket_.get(), generic, size) != 0 ||
      ::setsockopt(socket_.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
      ::getsockname(socket_.get(), generic, &size) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot reserve a loopback port");
  number_ = ntohs(address.sin_port);
}

bool ReservedPort::accepts_connections() const {
  const Descriptor client(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const auto address = address_on_loopback(number_);
  return ::connect(client.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

Daemon::Daemon(std::vector<std::string> argv, RunOptions options, const ReservedPort& port)
    : argv_(std::move(argv)), options_(std::move(options)), port_(&port) {
  start();
}

void Daemon::start() {
  if (process_) return;
  std::vector<std::string> logged{"sh", "-c", R"(exec "$@" >>log 2>&1 </dev/null)", "sh"};
  logged.insert(logged.end(), argv_.begin(), argv_.end());
  process_.emplace(logged, options_);
  wait_for(argv_[0] + " to listen", [this] {
    if (has_exited(*process_))
      throw std::runtime_error(argv_[0] + " did not start: " + read_file(options_.cwd / "log"));
    return port_->accepts_connections();
  });
}

}  // namespace tandem::test

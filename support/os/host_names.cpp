#include "support/os/host_names.hpp"

#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <map>
#include <memory>
#include <mutex>
#include <thread>

namespace tandem::detail {
namespace {

HostAddresses ask_resolver(const std::string& name, int flags) {
  addrinfo hints{};
  hints.ai_flags = flags;
  hints.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int code = ::getaddrinfo(name.c_str(), nullptr, &hints, &found); code != 0)
    return {.error = ::gai_strerror(code)};
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(found, ::freeaddrinfo);
  HostAddresses result;
  for (const auto* each = found; each != nullptr; each = each->ai_next) {
    std::array<char, NI_MAXHOST> text{};
    ::getnameinfo(each->ai_addr, each->ai_addrlen, text.data(), text.size(), nullptr, 0,
                  NI_NUMERICHOST);
    result.addresses.emplace_back(text.data());
  }
  return result;
}

}  // namespace

std::shared_future<HostAddresses> look_up_host(const std::string& name) {
  if (auto numeric = ask_resolver(name, AI_NUMERICHOST); numeric.error.empty()) {
    std::promise<HostAddresses> known;
    known.set_value(std::move(numeric));
    return known.get_future();
  }
  static std::mutex mutex;
  // The key has the process's id, since the threads of a parent do not run in its forked child.
  static std::map<std::pair<pid_t, std::string>, std::shared_future<HostAddresses>> latest;
  const std::scoped_lock lock(mutex);
  auto& lookup = latest[{::getpid(), name}];
  if (!lookup.valid() || lookup.wait_for(std::chrono::seconds(0)) == std::future_status::ready) {
    std::packaged_task task([name] { return ask_resolver(name, 0); });
    auto result = task.get_future();
    std::thread(std::move(task)).detach();
    lookup = std::move(result);
  }
  return lookup;
}

}  // namespace tandem::detail

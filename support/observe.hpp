#pragma once

#include <chrono>
#include <exception>
#include <string_view>
#include <type_traits>

#include "tandem/listener.hpp"

namespace tandem::detail {

inline constexpr std::string_view unknown_exception = "an exception of an unknown type";

/// Runs `work`, and reports its duration and any error to `listener`, which may be null. Returns
/// what `work` returns, and rethrows what it throws.
template <class Work>
auto observe(Listener* listener, Activity::Kind kind, std::string_view name, Work&& work) {
  if (listener == nullptr) return work();
  const auto start = std::chrono::steady_clock::now();
  const auto report = [&](std::string_view error) {
    listener->on_activity({kind, name, std::chrono::steady_clock::now() - start, error});
  };
  try {
    if constexpr (std::is_void_v<decltype(work())>) {
      work();
      report({});
      return;
    } else {
      auto result = work();
      report({});
      return result;
    }
  } catch (const std::exception& error) {
    report(error.what());
    throw;
  } catch (...) {
    report(unknown_exception);
    throw;
  }
}

/// Runs `work` and returns whether it succeeded. An exception is reported to `listener`, if there
/// is one, and never reaches the caller. A success is not reported.
template <class Work>
bool report_failure(Listener* listener, Activity::Kind kind, std::string_view name,
                    Work&& work) noexcept {
  const auto start = std::chrono::steady_clock::now();
  const auto report = [&](std::string_view error) {
    if (listener == nullptr) return;
    listener->on_activity({kind, name, std::chrono::steady_clock::now() - start, error});
  };
  try {
    work();
    return true;
  } catch (const std::exception& error) {
    report(error.what());
  } catch (...) {
    report(unknown_exception);
  }
  return false;
}

}  // namespace tandem::detail

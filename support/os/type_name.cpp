#include "support/os/type_name.hpp"

#include <cxxabi.h>

#include <cstdlib>
#include <memory>

namespace tandem::detail {

std::string type_name(const std::type_info& type) {
  const auto release = [](char* text) { std::free(text); };
  const std::unique_ptr<char, decltype(release)> name(
      abi::__cxa_demangle(type.name(), nullptr, nullptr, nullptr), release);
  return name ? name.get() : type.name();
}

}  // namespace tandem::detail

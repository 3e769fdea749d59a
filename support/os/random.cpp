#include "support/os/random.hpp"

#include <sys/random.h>
#include <unistd.h>

#include <array>
#include <cinttypes>
#include <cstdio>

#include "tandem/errors.hpp"

namespace tandem::detail {
namespace {

void fill_at_random(void* memory, std::size_t size) {
  if (getentropy(memory, size) != 0) throw Unavailable("the system gives no random numbers");
}

std::array<std::uint64_t, 2> entropy() {
  std::array<std::uint64_t, 2> bits{};
  fill_at_random(bits.data(), sizeof bits);
  return bits;
}

}  // namespace

std::string random_bytes(std::size_t count) {
  std::string bytes(count, '\0');
  fill_at_random(bytes.data(), count);
  return bytes;
}

std::int64_t random_token() { return static_cast<std::int64_t>(entropy()[0] >> 1U | 1U); }

std::string token_text(std::int64_t token) {
  std::array<char, 17> text{};
  (void)std::snprintf(text.data(), text.size(), "%016" PRIx64, static_cast<std::uint64_t>(token));
  return text.data();
}

std::string generate_id(TimePoint now) {
  const auto bits = entropy();
  const auto time = std::chrono::floor<std::chrono::milliseconds>(now).time_since_epoch().count();
  const auto high = static_cast<std::uint64_t>(time) << 16U | 0x7000U | (bits[0] & 0xFFFU);
  const auto low = bits[1] >> 2U | std::uint64_t{1} << 63U;
  auto id =
      token_text(static_cast<std::int64_t>(high)) + token_text(static_cast<std::int64_t>(low));
  for (const std::size_t dash : {8U, 13U, 18U, 23U}) id.insert(dash, 1, '-');
  return id;
}

}  // namespace tandem::detail

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <stdexcept>
#include <string_view>

#include "documentstore/types/time_text.hpp"

namespace {

using namespace tandem::detail;

void require(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

void check_spelling(Instant time) {
  const auto text = sortable_time(time);
  require(parse_time(text + 'Z') == time, "a time reads back as itself");
  for (const auto other : {earliest_time, Instant{time.seconds, 500'000'000}, latest_time}) {
    require((text <=> sortable_time(other)) == (time <=> other), "texts sort as times do");
  }
}

}  // namespace

// The input is taken as ISO 8601 text, and its first bytes as a count of ticks.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (const auto time = parse_time({reinterpret_cast<const char*>(data), size})) {
    require(*time >= earliest_time && *time <= latest_time, "a time that is read can be stored");
    check_spelling(*time);
  }
  std::int64_t ticks = 0;
  if (size < sizeof ticks) return 0;
  std::memcpy(&ticks, data, sizeof ticks);
  for (const std::int64_t tick : {1, 1000, 1'000'000'000}) {
    const auto time = instant_of(ticks, tick);
    if (time < earliest_time || time > latest_time) continue;
    require(ticks_of(time, tick) == ticks, "no tick is lost");
    check_spelling(time);
  }
  return 0;
}

#include "documentstore/types/time_text.hpp"

#include <algorithm>
#include <chrono>
#include <limits>

namespace tandem::detail {
namespace {

__extension__ using Nanoseconds = __int128;
constexpr std::int64_t one_second = 1'000'000'000;
constexpr std::int64_t day_seconds = 86400;

void append_digits(std::string& out, std::int64_t value, std::size_t width, char after) {
  out.append(width, '0');
  for (auto digit = out.rbegin(); value != 0; ++digit, value /= 10) {
    *digit = static_cast<char>('0' + (value % 10));
  }
  out += after;
}

/// Consumes the text of a time from left to right. A syntax error makes valid() false for good, so
/// the caller need not check after each step.
class TimeReader {
 public:
  explicit TimeReader(std::string_view text) : rest_(text) {}

  [[nodiscard]] bool done() const { return rest_.empty(); }
  [[nodiscard]] bool valid() const { return valid_; }
  [[nodiscard]] bool at_digit() const { return !done() && rest_[0] >= '0' && rest_[0] <= '9'; }
  void require(bool condition) { valid_ = valid_ && condition; }

  /// Consumes the next character if it is one of those in `any`, and returns whether it did.
  bool take(std::string_view any) {
    if (done() || any.find(rest_[0]) == std::string_view::npos) return false;
    rest_.remove_prefix(1);
    return true;
  }
  /// Consumes a number, which is a syntax error unless it has `digits` digits and is at most
  /// `most`.
  int number(int digits, int most) {
    int value = 0;
    for (; digits > 0 && at_digit(); --digits, rest_.remove_prefix(1)) {
      value = (value * 10) + (rest_[0] - '0');
    }
    require(digits == 0 && value <= most);
    return value;
  }

 private:
  std::string_view rest_;
  bool valid_ = true;
};

void read_time_of_day(TimeReader& in, Instant& time) {
  time.seconds += std::int64_t{in.number(2, 23)} * 3600;
  in.take(":");
  time.seconds += std::int64_t{in.number(2, 59)} * 60;
  if (in.take(":") || in.at_digit()) time.seconds += in.number(2, 59);
  if (in.take(".,")) {
    in.require(in.at_digit());
    for (auto place = one_second / 10; in.at_digit(); place /= 10) {
      time.nanoseconds += in.number(1, place == 0 ? 0 : 9) * place;
    }
  }
  in.take(" ");
  if (in.take("Zz")) return;
  const bool east = in.take("+");
  in.require(east || in.take("-"));
  int offset = in.number(2, 23) * 3600;
  if (in.take(":") || in.at_digit()) offset += in.number(2, 59) * 60;
  time.seconds += east ? -offset : offset;
}

}  // namespace

Instant instant_of(std::int64_t ticks, std::int64_t tick_nanoseconds) {
  constexpr Nanoseconds far =
      Nanoseconds{std::numeric_limits<std::int64_t>::max() / 2} * one_second;
  const auto total = std::clamp(Nanoseconds{ticks} * tick_nanoseconds, -far, far);
  const auto fraction = ((total % one_second) + one_second) % one_second;
  return {static_cast<std::int64_t>((total - fraction) / one_second),
          static_cast<std::int64_t>(fraction)};
}

std::optional<std::int64_t> ticks_of(Instant time, std::int64_t tick_nanoseconds) {
  const auto total = (Nanoseconds{time.seconds} * one_second) + time.nanoseconds;
  const auto ticks = static_cast<std::int64_t>(total / tick_nanoseconds);
  if (Nanoseconds{ticks} * tick_nanoseconds != total) return std::nullopt;
  return ticks;
}

bool is_date(const Type& type) {
  return type.kind == Kind::time && type.tick_nanoseconds % (day_seconds * one_second) == 0;
}

std::string sortable_time(Instant time) {
  const std::chrono::sys_seconds moment{std::chrono::seconds(time.seconds)};
  const auto day = std::chrono::floor<std::chrono::days>(moment);
  const std::chrono::year_month_day date(day);
  const auto second = (moment - day).count();
  std::string out;
  append_digits(out, static_cast<int>(date.year()), 4, '-');
  append_digits(out, static_cast<unsigned>(date.month()), 2, '-');
  append_digits(out, static_cast<unsigned>(date.day()), 2, 'T');
  append_digits(out, second / 3600, 2, ':');
  append_digits(out, second / 60 % 60, 2, ':');
  append_digits(out, second % 60, 2, '.');
  append_digits(out, time.nanoseconds, 9, '0');
  out.resize(out.find_last_not_of('0') + (time.nanoseconds == 0 ? 0 : 1));
  return out;
}

std::optional<Instant> parse_time(std::string_view text) {
  TimeReader in(text);
  const std::chrono::year year(in.number(4, 9999));
  in.take("-");
  const int month = in.number(2, 12);
  in.take("-");
  const auto date = year / month / in.number(2, 31);
  if (!in.valid() || !date.ok()) return std::nullopt;
  Instant time{std::chrono::sys_days(date).time_since_epoch().count() * day_seconds, 0};
  if (in.take("Tt ")) read_time_of_day(in, time);
  if (!in.valid() || !in.done() || time < earliest_time || time > latest_time) return std::nullopt;
  return time;
}

}  // namespace tandem::detail

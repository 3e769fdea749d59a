#include <algorithm>
#include <stdexcept>

#include "documentstore/types/time_text.hpp"
#include "support/base64.hpp"
#include "support/strings.hpp"
#include "tandem/field.hpp"

// The text that is stored for a std::chrono::year_month_day and for a std::vector<std::byte>.
namespace tandem::detail {
namespace {

/// A value-initialized year_month_day is no valid date, yet it is the default of a member that has
/// no other. It is stored as this text, which sorts before every date as the value does.
constexpr std::string_view zero_date = "0000-00-00";
constexpr std::chrono::year last_year(9999);

std::string padded(unsigned number, std::size_t width) {
  const auto digits = std::to_string(number);
  return std::string(width - digits.size(), '0') + digits;
}

}  // namespace

std::string date_literal(const std::chrono::year_month_day& date) {
  if (date.year() < std::chrono::year(0)) return "-";
  if (date.year() > last_year) return ":";
  const auto two_digits = [](unsigned number) { return padded(std::min(number, 99U), 2); };
  return concat(padded(static_cast<unsigned>(static_cast<int>(date.year())), 4), '-',
                two_digits(static_cast<unsigned>(date.month())), '-',
                two_digits(static_cast<unsigned>(date.day())));
}

std::string StandardConverter::to(const std::chrono::year_month_day& date) {
  auto text = date_literal(date);
  if (text.size() != zero_date.size()) throw std::range_error("a date in the years 0000 to 9999");
  if (!date.ok() && text != zero_date) throw std::range_error("a date that exists");
  return text;
}

void StandardConverter::from(const std::string& text, std::chrono::year_month_day& date) {
  date = {};
  if (text == zero_date) return;
  const auto midnight = text.size() <= zero_date.size() ? parse_time(text) : std::nullopt;
  if (!midnight) throw std::invalid_argument("an ISO 8601 date, such as 2030-01-31");
  const std::chrono::sys_seconds time{std::chrono::seconds(midnight->seconds)};
  date = std::chrono::floor<std::chrono::days>(time);
}

std::string StandardConverter::to(const std::vector<std::byte>& bytes) {
  return to_base64({reinterpret_cast<const char*>(bytes.data()), bytes.size()}, Base64::padded);
}

void StandardConverter::from(const std::string& text, std::vector<std::byte>& bytes) {
  // Programs such as `base64` break their output into lines.
  auto digits = text;
  std::erase_if(digits, [](char c) { return c == '\n' || c == '\r'; });
  const auto decoded = from_base64(digits, Base64::padded);
  if (!decoded) throw std::invalid_argument("base64, with + and / as its last two digits");
  const auto view = std::as_bytes(std::span(*decoded));
  bytes.assign(view.begin(), view.end());
}

}  // namespace tandem::detail

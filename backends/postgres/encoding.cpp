#include "backends/postgres/encoding.hpp"

#include <array>
#include <charconv>
#include <cstring>

#include "backends/sql/check_parameter.hpp"

namespace tandem::detail::postgres {
namespace {

constexpr std::size_t most_bytes_kept = std::size_t{1} << 20;
constexpr std::size_t most_parameters = 65535;
constexpr unsigned text_type = 25;

void append_number(std::string& out, const Parameter& number) {
  std::array<char, 32> digits{};
  auto* const limit = digits.data() + digits.size();
  const auto* whole = std::get_if<std::int64_t>(&number);
  out.append(digits.data(),
             whole != nullptr ? std::to_chars(digits.data(), limit, *whole).ptr
                              : std::to_chars(digits.data(), limit, std::get<double>(number)).ptr);
}

void append_copy_text(std::string& out, std::string_view text) {
  constexpr const char* special = "\\\t\n\r";
  // Most text has no character to escape, and strcspn finds that out many bytes at a time.
  const auto start = out.size();
  out += text;
  const auto plain = std::strcspn(&out[start], special);
  out.resize(start + plain);
  for (const char c : text.substr(plain)) {
    if (c == '\\' || c == '\t' || c == '\n' || c == '\r') out += '\\';
    out += c == '\t' ? 't' : c == '\n' ? 'n' : c == '\r' ? 'r' : c;
  }
}

}  // namespace

const char* const* ParameterEncoder::encode(std::span<const Parameter> parameters) {
  if (bytes_.capacity() > most_bytes_kept) std::string().swap(bytes_);
  bytes_.clear();
  for (const auto& parameter : parameters) {
    check_parameter(parameter);
    if (const auto* text = std::get_if<std::string_view>(&parameter))
      bytes_ += *text;
    else if (!std::holds_alternative<std::nullptr_t>(parameter))
      append_number(bytes_, parameter);
    bytes_ += '\0';
  }
  pointers_.clear();
  const char* next = bytes_.data();
  for (const auto& parameter : parameters) {
    pointers_.push_back(std::holds_alternative<std::nullptr_t>(parameter) ? nullptr : next);
    next += std::strlen(next) + 1;
  }
  return pointers_.data();
}

void append_copy_row(std::string& out, std::span<const Parameter> row) {
  for (const auto& value : row) {
    if (const auto* text = std::get_if<std::string_view>(&value))
      append_copy_text(out, *text);
    else if (std::holds_alternative<std::nullptr_t>(value))
      out += "\\N";
    else
      append_number(out, value);
    out += '\t';
  }
  out.back() = '\n';
}

std::vector<unsigned> parameter_types(std::string_view sql, std::size_t count) {
  if (count > most_parameters)
    throw UsageError(concat("a statement can have at most ", most_parameters, " parameters"));
  std::vector<unsigned> types(count, text_type);
  for (auto at = sql.find('$'); at != std::string_view::npos; at = sql.find('$', at + 1)) {
    std::size_t number = 0;
    std::from_chars(sql.data() + at + 1, sql.data() + sql.size(), number);
    if (number >= 1 && number <= count) types[number - 1] = 0;
  }
  return types;
}

}  // namespace tandem::detail::postgres

#include "tandem/detail/exact_json.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "documentstore/codec/fault.hpp"
#include "documentstore/types/float_text.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

[[noreturn]] void refuse_json(const nlohmann::json& in, const JsonPlace& place,
                              std::string_view expected) {
  const auto found = in.is_string()   ? "the text " + quote(in.get_ref<const std::string&>())
                     : in.is_array()  ? concat("an array of ", in.size())
                     : in.is_object() ? "an object"
                                      : in.dump();
  refuse_at(place, concat("is ", found, "; expected ", expected));
}

}  // namespace

void refuse_at(const JsonPlace& place, std::string_view cause) {
  Fault fault{std::string(cause)};
  for (const auto* at = &place; at->outer != nullptr; at = at->outer) {
    fault.inside(at->key != nullptr ? *at->key : std::to_string(at->index));
  }
  throw Fault(fault);
}

void refuse_enum_name(const nlohmann::json& in, const JsonPlace& place) {
  refuse_json(in, place, "a value that its enum's to_json writes");
}

void check_integer(const nlohmann::json& in, const JsonPlace& place, int bits, bool is_signed) {
  const auto most = std::numeric_limits<std::int64_t>::max() >> std::max(63 - bits, 0);
  const auto least = is_signed ? -most - 1 : 0;
  bool whole = in.is_number_integer();
  if (in.is_number_unsigned()) {
    whole = in.get<std::uint64_t>() <= static_cast<std::uint64_t>(most);
  } else if (in.is_number_float()) {
    // Whole doubles from 2^53 on are refused, because parsing may have rounded them.
    const auto real = in.get<double>();
    whole = real == std::trunc(real) && std::abs(real) < 0x1p53;
  }
  if (!whole || in.get<std::int64_t>() < least || in.get<std::int64_t>() > most) {
    refuse_json(in, place, concat("a whole number from ", least, " to ", most));
  }
}

void check_real(const nlohmann::json& in, const JsonPlace& place, bool is_float) {
  if (!in.is_number()) refuse_json(in, place, "a number");
  const auto number = in.get<double>();
  bool exact = !is_float || float_spelled_as(number).has_value();
  if (exact && in.is_number_integer()) {
    const double held = is_float ? static_cast<float>(number) : number;
    exact = held < 0x1p63 && static_cast<std::int64_t>(held) == in.get<std::int64_t>();
  }
  if (!exact) {
    refuse_json(in, place,
                concat("a number that a ", is_float ? "float" : "double", " holds exactly"));
  }
}

void check_length(const nlohmann::json& in, const JsonPlace& place, std::size_t length) {
  if (!in.is_array() || in.size() != length) refuse_json(in, place, concat("an array of ", length));
}

}  // namespace tandem::detail

#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

#include "documentstore/schema/collection.hpp"
#include "tandem/schema.hpp"

// A collection with every kind of field.
namespace tandem::fuzz {

enum class Colour { red, green };
TANDEM_ENUM(Colour, red, green)

struct Leaf {
  std::uint8_t small = 7;
  std::optional<std::string> note = "none";
};
TANDEM_FIELDS(Leaf, small, note)
TANDEM_KEY(Leaf, small)

using Fork = std::variant<Leaf, std::monostate, float>;
TANDEM_VARIANT(Fork, "is", Leaf, (std::monostate, "none"), float)

struct Specimen {
  std::string id;
  bool flag = true;
  std::int64_t whole = 1;
  double real = 0.5;
  std::string text{};
  Colour colour = Colour::green;
  std::chrono::sys_time<std::chrono::microseconds> at{};
  std::optional<std::chrono::sys_days> day{};
  Leaf leaf{1, std::nullopt};
  std::set<std::uint64_t> numbers{};
  std::map<std::string, Leaf> leaves{};
  std::vector<Specimen> children{};
  nlohmann::json free{};
  std::vector<Fork> forks{};
  std::map<Colour, std::unique_ptr<Leaf>> by_colour{};
  std::map<int, std::pair<float, Colour>> pairs{};
  std::chrono::year_month_day date{};
  std::vector<std::byte> bytes{};
};
TANDEM_FIELDS(Specimen, id, flag, whole, real, text, colour, at, day, leaf, numbers, leaves,
              children, free, forks, by_colour, pairs, date, bytes)

inline const detail::Collection& specimens() {
  static const detail::Collection collection = [] {
    Schema schema;
    schema.add<Specimen>("specimens");
    return detail::Collection(detail::PrivateAccess::declarations(schema).front());
  }();
  return collection;
}

inline void require(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

}  // namespace tandem::fuzz

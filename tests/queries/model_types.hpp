#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "tandem/fields.hpp"

// The structs, value types and alternatives that a Sample is made of.
namespace tandem::test {

/// An enum whose names sort in a different order from its values.
enum class Level { low = -1, normal = 3, high = 10 };
TANDEM_ENUM(Level, low, (normal, "it's"), high)

struct Part {
  int weight = 7;
  std::string label = "é'\\";
  std::optional<double> ratio = 0.5;
  std::vector<std::string> tags{"a"};
};
TANDEM_FIELDS(Part, weight, (label, "it's é"), ratio, tags)

struct Word {
  std::string text;
  auto operator<=>(const Word&) const = default;
};
TANDEM_VALUE(Word, text)

/// Stored through a Converter, as its bytes in a string.
struct Code {
  std::vector<char> bytes;
  bool operator==(const Code&) const = default;
};

/// It has Part's keys with other types, which a database must not try to cast.
struct Rival {
  std::string weight = "heavy";
  float tags = 0.1F;
};
TANDEM_FIELDS(Rival, weight, tags)

using Choice = std::variant<Part, Rival, std::int64_t>;
TANDEM_VARIANT(Choice, "kind", (Part, "part"), (Rival, "ri'val"), (std::int64_t, "whole"))

struct Figure {
  virtual ~Figure() = default;
};
struct Dot : Figure {
  int size = 1;
};
TANDEM_FIELDS(Dot, size)
struct Blot : Figure {
  Choice size = Rival{"b", 1.5F};
};
TANDEM_FIELDS(Blot, size)
TANDEM_SUBTYPES(Figure, "is", (Dot, "dot"), (Blot, "blot"))

}  // namespace tandem::test

template <>
struct tandem::Converter<tandem::test::Code> {
  static std::string to(const test::Code& code) { return {code.bytes.begin(), code.bytes.end()}; }
  static test::Code from(const std::string& text) { return {{text.begin(), text.end()}}; }
};

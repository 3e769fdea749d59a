#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "documentstore/formats/file_syntax.hpp"
#include "support/strings.hpp"

namespace {

using namespace tandem::detail;
using text::json_syntax;
using text::yaml_syntax;

void require(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

bool reads_as(std::string_view file, std::string_view json) {
  return json_syntax.diff(yaml_syntax.to_json(file), json).empty();
}

void check_reading(const std::string& file, const std::string& json) {
  require(json_syntax.to_json(json) == json, "the value is compact JSON");
  require(reads_as(yaml_syntax.new_file(json), json), "a new file reads as its value");
  require(yaml_syntax.edit(file, json, json) == file, "no change, no edit");
  const auto converted = json_syntax.convert(file, yaml_syntax, {});
  require(json_syntax.to_json(converted) == json, "converting to JSON changes no value");
  require(reads_as(yaml_syntax.convert(converted, json_syntax, {}), json),
          "nor does converting back");
}

void check_editing(std::string_view file, std::string_view other) {
  const auto after = yaml_syntax.to_json(other);
  const auto edited = yaml_syntax.edit(file, yaml_syntax.to_json(file), after);
  require(reads_as(edited, after), "an edit reads back right");
  require(reads_as(yaml_syntax.merge_comments(edited, file, edited, other), after),
          "comments change no value");
  for (const auto& difference : yaml_syntax.diff(file, other))
    require(yaml_syntax.locate(file, difference.pointer, text::Part::key).line > 0,
            "a place is found");
}

}  // namespace

// The input is up to three files, with a form feed between them.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  // Aliases can make a short input take seconds, or come near the limit on size.
  constexpr std::size_t largest_value = 20'000;
  std::vector<std::string> files;
  for (const auto file : split({reinterpret_cast<const char*>(data), size}, '\f')) {
    std::string json;
    try {
      json = yaml_syntax.to_json(file);
    } catch (const text::Malformed& error) {
      require(error.position.line > 0 && error.position.column > 0, "a refusal has a place");
      require(is_utf8(error.what()), "a refusal can be printed");
      continue;
    }
    if (json.size() <= largest_value) check_reading(files.emplace_back(file), json);
  }
  if (files.size() >= 2) check_editing(files[0], files[1]);
  if (files.size() >= 3) {
    const auto merged = yaml_syntax.merge(files[0], files[1], files[2]);
    require(!merged.conflicts.empty() ||
                yaml_syntax.diff(merged.file, yaml_syntax.merge(files[0], files[2], files[1]).file)
                    .empty(),
            "both sides get the same value, unless they conflict");
  }
  return 0;
}

#include "tests/text/json_text.hpp"

#include <cstddef>
#include <cstdint>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "support/strings.hpp"

namespace {

using namespace tandem::detail;

void require(bool holds, const char* promise) {
  if (!holds) throw std::logic_error(promise);
}

nlohmann::json value_of(std::string_view file) {
  return nlohmann::json::parse(text::to_json(file));
}

void check_reading(std::string_view file, const std::string& json) {
  require(text::to_json(json) == json, "compact JSON reads as itself");
  require(text::to_json(text::indent(json)) == json, "indenting changes no value");
  require(text::edit(file, json, json) == file, "no change, no edit");
  const auto strict = nlohmann::json::parse(file, nullptr, false);
  require(nlohmann::json::accept(json), "the result is strict JSON");
  // nlohmann's parser stops at a zero byte, which UTF-16 text contains, so its result is not
  // compared for such input.
  require(strict.is_discarded() || file.find('\0') != std::string_view::npos ||
              strict == value_of(file),
          "another parser reads the same");
}

void check_editing(std::string_view file, std::string_view other) {
  const auto before = text::to_json(file);
  const auto after = text::to_json(other);
  require(text::diff(text::edit(file, before, after), after).empty(), "an edit reads back right");
  const auto row = text::edit(before, before, after);
  require(row == text::to_json(row), "compact JSON stays compact");
  for (const auto& difference : text::diff(file, other)) {
    require(text::locate(file, difference.pointer, text::Part::key).line > 0, "a place is found");
  }
}

void check_merging(std::string_view base, std::string_view ours, std::string_view theirs) {
  const auto forward = text::merge(base, ours, theirs);
  const auto backward = text::merge(base, theirs, ours);
  require(forward.conflicts.size() == backward.conflicts.size(),
          "both sides see the same conflicts");
  require(text::diff(forward.file, backward.file).empty() == forward.conflicts.empty(),
          "both sides get the same value, unless they conflict");
  require(nlohmann::json::accept(
              text::to_json(text::edit(base, text::to_json(ours), text::to_json(theirs)))),
          "a file stays readable, whatever a program understood of it");
}

}  // namespace

// The input is up to three files, with a form feed between them.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  std::vector<std::string_view> files;
  for (const auto file : split({reinterpret_cast<const char*>(data), size}, '\f')) {
    std::string json;
    try {
      json = text::to_json(file);
    } catch (const text::Malformed& error) {
      require(error.position.line > 0 && error.position.column > 0, "a refusal has a place");
      require(is_utf8(error.what()), "a refusal can be printed");
      continue;
    }
    check_reading(file, json);
    files.push_back(file);
  }
  if (files.size() >= 2) check_editing(files[0], files[1]);
  if (files.size() >= 3) check_merging(files[0], files[1], files[2]);
  return 0;
}

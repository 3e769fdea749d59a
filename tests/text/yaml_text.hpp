#pragma once

#include <nlohmann/json.hpp>
#include <stdexcept>
#include <string>
#include <string_view>

#include "documentstore/formats/file_syntax.hpp"
#include "documentstore/formats/tree/tree.hpp"

namespace yaml_text {

namespace text = tandem::detail::text;
using Json = nlohmann::ordered_json;

inline const text::Shape no_fixed_type{.kind = text::Shape::Kind::any};

inline Json read(std::string_view file, const text::Shape& shape = no_fixed_type) {
  return Json::parse(text::yaml_syntax.to_json(file, shape));
}

/// Edits a file in place. Throws where the library would fall back on laying the file out anew.
inline std::string edited(std::string_view file, const Json& value) {
  const auto json = value.dump();
  const text::Tree written(file, text::yaml_syntax.parse);
  const text::Tree after(json, text::json_syntax.parse);
  auto result = text::yaml_syntax.write_edited(written, written.root(), after.root(), {});
  if (!result) throw std::runtime_error("the file could not be edited in place");
  return std::move(*result);
}

}  // namespace yaml_text

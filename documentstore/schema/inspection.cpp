#include "documentstore/schema/inspection.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <ranges>

#include "documentstore/schema/declaration_json.hpp"
#include "documentstore/schema/shape.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Adds a fault for each key in `value` that its struct does not declare. `path` holds the keys
/// that lead from the document to `value`.
void find_unknown_keys(const Type& declared, const nlohmann::json& value,
                       std::vector<std::string>& path, std::vector<Fault>& found) {
  // Only the first few unknown keys are reported, since locating each one parses the whole file.
  constexpr std::size_t most = 10;
  if (!value.is_structured()) return;
  // The value has been decoded, so its tag names an alternative.
  const auto& type = *type_read_as(declared, value);
  if (type.kind == Kind::opaque || is_pair_list(type)) return;
  for (const auto& item : value.items()) {
    if (!item.key().empty() && item.key() == tag_key_of(declared)) continue;
    path.push_back(item.key());
    if (const auto* inner = type_inside(type, item.key())) {
      find_unknown_keys(*inner, item.value(), path, found);
    } else if (found.size() < most && (path.size() > 1 || !item.key().starts_with('$'))) {
      auto& fault =
          found.emplace_back("is no field, so the application ignores it; the fields are " +
                                 type.field_table(type).choices(),
                             text::Part::key);
      for (const auto& key : std::views::reverse(path)) fault.inside(key);
    }
    path.pop_back();
  }
}

}  // namespace

SourceLocation located(const SourceLocation& start, text::Position position) {
  if (start.line == 0 || position.line == 0) return start;
  return {start.file, start.line + position.line - 1,
          position.line == 1 ? start.column + position.column - 1 : position.column};
}

Inspection inspect(const Collection& collection, const text::FileSyntax& syntax,
                   std::string_view source, const SourceLocation& start,
                   std::optional<std::string_view> id) {
  using Severity = Finding::Severity;
  Inspection out;
  const auto report = [&](Severity severity, const Fault& fault) {
    out.findings.push_back({severity,
                            located(start, syntax.locate(source, fault.pointer, fault.part)),
                            fault.sentence()});
  };
  const auto& envelope = collection.envelope();
  try {
    auto json = collection.file_json(syntax, source);
    const auto parsed = decode(type_of<nlohmann::json>, json);
    const auto& tree = *static_cast<const nlohmann::json*>(parsed.get());
    const bool in_git = id.has_value();
    if (!in_git && tree.is_object()) {
      const auto own = tree.find(envelope.id->key);
      if (own != tree.end() && own->is_string()) id = own->get_ref<const std::string&>();
      if (envelope.version != 1 && !tree.contains(version_key)) {
        json = open_document(envelope.version) + json.substr(1, json.size() - 2);
        close_with(json, '}');
      }
    }
    auto decoded = decode(envelope, json, id.value_or(""));
    if (!decoded.value) {
      const bool older = decoded.version < envelope.version;
      Fault fault(concat("is ", tree.contains(version_key) ? "" : "absent, which means ",
                         decoded.version, ", but ", quote(collection.name()),
                         " is at schema version ", envelope.version,
                         !older   ? "; the document is from a newer schema"
                         : in_git ? "; only the application can migrate and check this file"
                                  : "; only the application can migrate the document"));
      fault.inside(version_key);
      report(older && in_git ? Severity::warning : Severity::error, fault);
      return out;
    }
    std::vector<std::string> path;
    std::vector<Fault> unknown;
    if (decoded.has_more) find_unknown_keys(collection.type(), tree, path, unknown);
    for (const auto& fault : unknown) report(Severity::warning, fault);
    out.record = Record{std::move(decoded.value)};
  } catch (const text::Malformed& error) {
    out.findings.push_back({Severity::error, located(start, error.position), error.what()});
  } catch (const Fault& fault) {
    report(Severity::error, fault);
  }
  return out;
}

std::vector<CollectionDescription> describe_all(const Collections& collections) {
  std::vector<CollectionDescription> all;
  for (const auto& collection : collections) {
    all.emplace_back(
        std::make_shared<const Collection>(declaration_from(describe_collection(collection))));
  }
  std::ranges::sort(all, {}, &CollectionDescription::name);
  return all;
}

}  // namespace tandem::detail

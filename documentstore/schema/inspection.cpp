#include "documentstore/schema/inspection.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <ranges>

#include "documentstore/schema/description.hpp"
#include "support/strings.hpp"

namespace tandem {
namespace detail {
namespace {

/// The type of what a value of this type holds under a key or an index; null if that is unknown.
const Type* type_inside(const Type& type, std::string_view key) {
  if (type.kind != Kind::structure) return type.element;
  const auto* member = type.field_table(type).member(key);
  return member == nullptr ? nullptr : member->type;
}

class UnknownKeys {
 public:
  std::vector<Fault> found;

  void visit(const Type& declared, const nlohmann::json& value) {
    // Each one costs a pass over the text to locate.
    constexpr std::size_t most = 10;
    const auto& type = without_optional(declared);
    if (type.kind == Kind::opaque || !value.is_structured()) return;
    for (const auto& item : value.items()) {
      path_.push_back(item.key());
      if (const auto* inner = type_inside(type, item.key())) {
        visit(*inner, item.value());
      } else if (found.size() < most && (path_.size() > 1 || !item.key().starts_with('$'))) {
        auto& fault =
            found.emplace_back("is no field, so the application ignores it; the fields are " +
                                   type.field_table(type).choices(),
                               text::Part::key);
        for (const auto& key : std::views::reverse(path_)) fault.inside(key);
      }
      path_.pop_back();
    }
  }

 private:
  std::vector<std::string> path_;
};

void copy_in_order(const Type* declared, const nlohmann::json& value, nlohmann::ordered_json& out) {
  if (declared == nullptr || !value.is_structured()) {
    out = value;
    return;
  }
  const auto& type = without_optional(*declared);
  if (value.is_array()) {
    out = nlohmann::ordered_json::array();
    for (const auto& element : value) copy_in_order(type.element, element, out.emplace_back());
    return;
  }
  if (!out.is_object()) out = nlohmann::ordered_json::object();
  const FieldTable none;
  const auto& field_table = type.kind == Kind::structure ? type.field_table(type) : none;
  for (const auto& member : field_table.members) {
    const auto given = value.find(member.key);
    if (given != value.end()) copy_in_order(member.type, *given, out[member.key]);
  }
  // Appended without a search, which would be quadratic in a large map.
  auto& entries = out.get_ref<nlohmann::ordered_json::object_t&>();
  for (const auto& item : value.items()) {
    if (field_table.member(item.key()) != nullptr) continue;
    entries.emplace_back(item.key(), nullptr);
    copy_in_order(type.element, item.value(), entries.back().second);
  }
}

}  // namespace

SourceLocation located(const SourceLocation& start, text::Position position) {
  if (start.line == 0 || position.line == 0) return start;
  return {start.file, start.line + position.line - 1,
          position.line == 1 ? start.column + position.column - 1 : position.column};
}

Inspection inspect(const Collection& collection, std::string_view source,
                   const SourceLocation& start, std::optional<std::string_view> id) {
  using Severity = Finding::Severity;
  Inspection out;
  const auto report = [&](Severity severity, const Fault& fault) {
    out.findings.push_back({severity,
                            located(start, text::locate(source, fault.pointer, fault.part)),
                            fault.sentence()});
  };
  const auto& envelope = collection.envelope();
  try {
    auto json = text::to_json(source);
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
    UnknownKeys unknown;
    if (decoded.has_more) unknown.visit(collection.type(), tree);
    for (const auto& fault : unknown.found) report(Severity::warning, fault);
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

}  // namespace detail

const std::string& CollectionDescription::name() const { return collection_->name(); }

CollectionDescription::Reach CollectionDescription::reach() const {
  const auto reach = collection_->declared().reach;
  if (reach == detail::Reach::project) return Reach::project;
  return reach == detail::Reach::space ? Reach::space : Reach::global;
}

bool CollectionDescription::version_controlled() const {
  return collection_->declared().version_controlled;
}

int CollectionDescription::version() const {
  return static_cast<int>(collection_->envelope().version);
}

std::vector<std::string> CollectionDescription::keys() const {
  const auto& type = collection_->type();
  std::vector<std::string> keys{collection_->envelope().id->key};
  for (const auto& member : type.field_table(type).members) {
    if (&member != collection_->envelope().id) keys.push_back(member.key);
  }
  return keys;
}

std::vector<std::string> CollectionDescription::rules() const {
  std::vector<std::string> texts;
  for (const auto& rule : collection_->declared().rules) texts.push_back(rule.text);
  return texts;
}

nlohmann::ordered_json CollectionDescription::in_declared_order(
    const nlohmann::json& document) const {
  nlohmann::ordered_json out;
  const auto& id = collection_->envelope().id->key;
  if (document.contains(id)) out[id] = nullptr;
  detail::copy_in_order(&collection_->type(), document, out);
  return out;
}

std::vector<Finding> CollectionDescription::check(std::string_view text,
                                                  const SourceLocation& start) const {
  return detail::inspect(*collection_, text, start, std::nullopt).findings;
}

}  // namespace tandem

#include "documentstore/schema/typed_edits.hpp"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <vector>

#include "documentstore/codec/own_json.hpp"
#include "support/strings.hpp"

namespace tandem::detail {
namespace {

/// Finds the values with their own JSON in a document and, given its JSON, their stored texts.
class OwnJsonValues {
 public:
  struct Group {
    const Type* type = nullptr;
    Addresses objects;
    /// Null where it is not known.
    std::vector<const nlohmann::json*> stored;
  };
  /// By the keys that lead to them. Indexes are left out, since elements move.
  std::map<std::string, Group> groups;

  OwnJsonValues(const Type& type, const void* document, const nlohmann::json* json) {
    visit(type, document, json, {});
  }

 private:
  static const nlohmann::json* under(const nlohmann::json* json, std::string_view key) {
    if (json == nullptr) return nullptr;
    const auto found = json->find(key);
    return found == json->end() ? nullptr : &*found;
  }

  /// The JSON of each element of a list or a set.
  static std::vector<const nlohmann::json*> items_of(const Type& type, const Elements& elements,
                                                     const nlohmann::json* json) {
    std::vector<const nlohmann::json*> items(elements.size());
    if (json == nullptr || !json->is_array()) return items;
    if (type.kind == Kind::list) {
      for (std::size_t i = 0; i < std::min(items.size(), json->size()); ++i) items[i] = &(*json)[i];
      return items;
    }
    // A set may have been read in another order.
    std::vector<Value> read;
    Addresses candidates;
    for (const auto& item : *json) {
      candidates.push_back(read.emplace_back(decode(*type.element, item.dump())).get());
    }
    const auto matches = match_equal_values(*type.element, elements.addresses(), candidates);
    for (std::size_t i = 0; i < items.size(); ++i) {
      if (matches[i]) items[i] = &(*json)[*matches[i]];
    }
    return items;
  }

  void visit(const Type& type, const void* object, const nlohmann::json* json,
             const std::string& place) {
    if (type.own_json != nullptr) {
      auto& group = groups[place];
      group.type = &type;
      group.objects.push_back(object);
      group.stored.push_back(json);
    } else if (type.kind == Kind::structure) {
      for (const auto& member : type.field_table(type).members) {
        if (is_scalar(*member.type)) continue;
        visit(*member.type, member.in(object), under(json, member.key), place + member.label);
      }
    } else if (type.element != nullptr && !is_scalar(*type.element)) {
      visit_elements(type, Elements(type, object), json, place);
    }
  }

  void visit_elements(const Type& type, const Elements& elements, const nlohmann::json* json,
                      const std::string& place) {
    if (type.kind == Kind::optional) {
      if (elements.size() != 0) visit(*type.element, elements[0].value, json, place);
    } else if (type.kind == Kind::map) {
      for (std::size_t i = 0; i < elements.size(); ++i) {
        const auto [key, value] = elements[i];
        visit(*type.element, value, under(json, key), concat(place, key.size(), ':', key));
      }
    } else if (type.kind == Kind::list || holds_own_json(type)) {
      const auto items = items_of(type, elements, json);
      for (std::size_t i = 0; i < items.size(); ++i) {
        visit(*type.element, elements[i].value, items[i], place);
      }
    }
  }
};

/// The two sides of an edit, for text::edit. A value that did not change has its stored text on
/// both.
class TypedEdit {
 public:
  TypedEdit(const Envelope& envelope, std::string_view before_json, const void* before,
            const void* after)
      : envelope_(&envelope), before_(before) {
    const auto tree = decode(type_of<nlohmann::json>, before_json);
    const OwnJsonValues earlier(*envelope.type, before,
                                static_cast<const nlohmann::json*>(tree.get()));
    OwnJsonValues now(*envelope.type, after, nullptr);
    GivenTexts after_texts;
    for (const auto& [place, group] : earlier.groups) {
      const auto& type = *group.type;
      const auto& successors = now.groups[place].objects;
      const auto matches = match_equal_values(type, group.objects, successors);
      for (std::size_t i = 0; i < matches.size(); ++i) {
        if (group.stored[i] == nullptr) continue;
        const auto* object = group.objects[i];
        auto stored = encode(type_of<nlohmann::json>, group.stored[i]);
        if (matches[i]) after_texts[{&type, successors[*matches[i]]}] = stored;
        // The parts of two texts with different nonces do not go together.
        const bool divisible =
            !matches[i] && text_if_any(type, object) == text_if_any(type, object);
        (divisible ? divisible_texts_ : before_texts_)[{&type, object}] = std::move(stored);
      }
    }
    after_json_ = encode(envelope, after, &after_texts);
  }

  /// Changes only what differs inside each value, so that keys which its type does not know stay.
  [[nodiscard]] std::string apply(const text::FileSyntax& syntax, std::string_view target) const {
    return syntax.edit(target, encode(*envelope_, before_, &before_texts_), after_json_);
  }
  /// Has apply() make each changed value exactly what its to_json writes. False if it does already.
  bool replace_whole_values() {
    const bool any = !divisible_texts_.empty();
    before_texts_.merge(divisible_texts_);
    return any;
  }

 private:
  const Envelope* envelope_;
  const void* before_;
  GivenTexts before_texts_;
  GivenTexts divisible_texts_;
  std::string after_json_;
};

bool reads_as(const Collection& collection, const text::FileSyntax& syntax, std::string_view file,
              const void* document) try {
  const auto read = collection.read_json(syntax.to_json(file), collection.id_of(document));
  return equal(collection.type(), read.value.get(), document);
} catch (const Fault&) {
  return false;
}

}  // namespace

std::string add_edits(const Envelope& envelope, std::string_view json, std::string_view before_json,
                      const void* before, const void* after) {
  if (envelope.has_own_json)
    return TypedEdit(envelope, before_json, before, after).apply(text::json_syntax, json);
  return text::json_syntax.edit(json, encode(envelope, before), encode(envelope, after));
}

std::string save_edits(const Collection& collection, const text::FileSyntax& syntax,
                       std::string_view text, const Record& base, const void* document) {
  const auto& envelope = collection.envelope();
  if (!envelope.has_own_json)
    return syntax.edit(text, encode(envelope, base.value.get()), encode(envelope, document));
  TypedEdit edit(envelope, collection.whole_json(base), base.value.get(), document);
  auto edited = edit.apply(syntax, text);
  // A from_json may read the stored text in ways that the edit could not follow.
  if (edit.replace_whole_values() && !reads_as(collection, syntax, edited, document))
    return edit.apply(syntax, text);
  return edited;
}

}  // namespace tandem::detail

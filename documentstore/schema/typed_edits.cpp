#include "documentstore/schema/typed_edits.hpp"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <vector>

#include "support/strings.hpp"

namespace tandem::detail {
namespace {

// Finds the values in a document whose types have their own to_json. Given the document's JSON, it
// also finds the stored text of each such value.
class OwnJsonValues {
 public:
  struct Group {
    const Type* type = nullptr;
    Addresses objects;
    // The stored JSON of each object, or null where that is not known.
    std::vector<const nlohmann::json*> stored;
  };
  // The values, grouped by the keys that lead to them. Array indexes are left out of that path,
  // because elements move.
  std::map<std::string, Group> groups;

  OwnJsonValues(const Type& type, const void* document, const nlohmann::json* json) {
    visit(type, document, json, {});
  }

 private:
  static const nlohmann::json* under(const nlohmann::json* json, std::string_view key) {
    if (json == nullptr) return nullptr;
    if (json->is_array()) {
      const auto index = std::stoul(std::string(key));
      return index < json->size() ? &(*json)[index] : nullptr;
    }
    const auto found = json->find(key);
    return found == json->end() ? nullptr : &*found;
  }
  static std::string inside(const std::string& place, std::string_view key) {
    return concat(place, key.size(), ':', key);
  }

  // Finds the stored JSON of each element of a list or set. An entry is null if none was found.
  static std::vector<const nlohmann::json*> items_of(const Type& type, const Elements& elements,
                                                     const nlohmann::json* json) {
    std::vector<const nlohmann::json*> items(elements.size());
    if (json == nullptr || !json->is_array()) return items;
    if (type.kind == Kind::list) {
      for (std::size_t i = 0; i < std::min(items.size(), json->size()); ++i) items[i] = &(*json)[i];
      return items;
    }
    // A set's elements may be in another order than the stored array's, so they are matched by
    // value.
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
    } else if (has_members(type)) {
      for (const auto& member : type.field_table(type).members) {
        if (is_scalar(*member.type)) continue;
        visit(*member.type, member.in(object), under(json, member.key), inside(place, member.key));
      }
    } else if (type.kind == Kind::variant) {
      const auto& [tag, held] = type.alternatives->listed[held_index(type, object)];
      visit(*held, type.alternatives->get(object), json, inside(place, tag));
    } else if (type.element != nullptr && !is_scalar(*type.element) && !is_pair_list(type)) {
      visit_elements(type, Elements(type, object), json, place);
    }
  }

  void visit_elements(const Type& type, const Elements& elements, const nlohmann::json* json,
                      const std::string& place) {
    if (type.kind == Kind::optional) {
      if (elements.size() != 0) visit(*type.element, elements[0].value, json, place);
    } else if (type.kind == Kind::map) {
      for (std::size_t i = 0; i < elements.size(); ++i) {
        const auto key = key_text(*type.key, elements[i].key);
        visit(*type.element, elements[i].value, under(json, key), inside(place, key));
      }
    } else if (type.kind == Kind::list || holds_own_json(type)) {
      const auto items = items_of(type, elements, json);
      for (std::size_t i = 0; i < items.size(); ++i) {
        visit(*type.element, elements[i].value, items[i], place);
      }
    }
  }
};

// The input to FileSyntax::edit() for a document that has values with their own to_json. An
// unchanged value has its stored text both before and after, so the edit leaves it alone.
struct EditTexts {
  // The stored texts with which to encode the document as it was before the edit.
  GivenTexts before;
  // The stored texts of changed values that may be edited in part, so that keys which their types
  // do not know stay. Moving a text to `before` makes the edit write that value whole.
  GivenTexts divisible;
  std::string after_json;
};

EditTexts texts_for_edit(const Envelope& envelope, std::string_view before_json, const void* before,
                         const void* after) {
  const auto tree = decode(type_of<nlohmann::json>, before_json);
  const OwnJsonValues earlier(*envelope.type, before,
                              static_cast<const nlohmann::json*>(tree.get()));
  OwnJsonValues now(*envelope.type, after, nullptr);
  EditTexts texts;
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
      // A changed value may be edited in part only if its to_json is repeatable. If each call
      // writes something new, such as an encryption nonce, parts of two texts would not fit
      // together.
      const bool divisible = !matches[i] && text_if_any(type, object) == text_if_any(type, object);
      (divisible ? texts.divisible : texts.before)[{&type, object}] = std::move(stored);
    }
  }
  texts.after_json = encode(envelope, after, &after_texts);
  return texts;
}

bool reads_as(const Collection& collection, const text::FileSyntax& syntax, std::string_view file,
              const void* document) try {
  const auto read =
      collection.read_json(syntax.to_json(file, collection.shape()), collection.id_of(document));
  return equal(collection.type(), read.value.get(), document);
} catch (const Fault&) {
  return false;
}

}  // namespace

std::string add_edits(const Collection& collection, std::string_view json,
                      std::string_view before_json, const void* before, const void* after) {
  const auto& envelope = collection.envelope();
  const auto edit = [&](const std::string& from, const std::string& to) {
    return text::json_syntax.edit(json, from, to, collection.shape());
  };
  if (!envelope.has_own_json) return edit(encode(envelope, before), encode(envelope, after));
  const auto texts = texts_for_edit(envelope, before_json, before, after);
  return edit(encode(envelope, before, &texts.before), texts.after_json);
}

std::string save_edits(const Collection& collection, const text::FileSyntax& syntax,
                       std::string_view text, const Record& base, const void* document) {
  const auto& envelope = collection.envelope();
  if (!envelope.has_own_json)
    return syntax.edit(text, encode(envelope, base.value.get()), encode(envelope, document),
                       collection.shape());
  auto texts = texts_for_edit(envelope, collection.whole_json(base), base.value.get(), document);
  const auto edit = [&] {
    return syntax.edit(text, encode(envelope, base.value.get(), &texts.before), texts.after_json,
                       collection.shape());
  };
  auto edited = edit();
  // A user's from_json may read the stored text in ways that a partial edit cannot allow for. If
  // the edited text does not read back as the document, replace each changed value whole.
  if (texts.divisible.empty() || reads_as(collection, syntax, edited, document)) return edited;
  texts.before.merge(texts.divisible);
  return edit();
}

}  // namespace tandem::detail

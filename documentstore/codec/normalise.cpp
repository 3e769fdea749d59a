#include <nlohmann/json.hpp>
#include <set>

#include "documentstore/codec/decode.hpp"
#include "documentstore/codec/defaults.hpp"
#include "documentstore/codec/parsed_json.hpp"

namespace tandem::detail {
namespace {

/// Copies parsed JSON to `out`, rewriting each value as the encoder would.
class Normaliser {
 public:
  explicit Normaliser(std::string& out) : out_(out) {}

  /// Leaves out the member `id`, and `outer_key`, which the caller has written.
  void members(const Type& type, ParsedJson node, const Member* id, std::string_view outer_key) {
    const auto& field_table = type.field_table(type);
    for (const auto& member : field_table.members) {
      if (&member == id) continue;
      out_ += member.label;
      if (ParsedJson given; node[member.key].get(given) == simdjson::SUCCESS) {
        value(*member.type, given);
      } else {
        out_ += encoded_default(field_table, member);
      }
      out_ += ',';
    }
    for (const auto [key, child] : simdjson::dom::object(node)) {
      if (field_table.member(key) != nullptr || (!outer_key.empty() && key == outer_key)) continue;
      entry(key, type_of<nlohmann::json>, child);
    }
    close_with(out_, '}');
  }

 private:
  static bool may_hold_unknown_keys(const Type& type) {
    if (is_pair_list(type)) return false;
    return type.element != nullptr ? may_hold_unknown_keys(*type.element) : !is_scalar(type);
  }

  void entry(std::string_view key, const Type& type, ParsedJson node) {
    append_json_string(out_, key);
    out_ += ':';
    value(type, node);
    out_ += ',';
  }

  void value(const Type& type, ParsedJson node) {
    if (type.kind == Kind::opaque) {
      encode_into(out_, type_of<nlohmann::json>,
                  decode_parsed(type_of<nlohmann::json>, node).get());
    } else if (!may_hold_unknown_keys(type) || node.is_null()) {
      encode_into(out_, type, decode_parsed(type, node).get());
    } else if (type.kind == Kind::optional) {
      value(*type.element, node);
    } else if (type.kind == Kind::structure) {
      out_ += '{';
      members(type, node, nullptr, {});
    } else if (type.kind == Kind::variant) {
      const auto& [tag, alternative] = type.alternatives->listed[tagged_alternative(type, node)];
      open_alternative(out_, type, tag);
      members(*alternative, node, nullptr, type.alternatives->tag_key);
    } else if (type.kind == Kind::map) {
      out_ += '{';
      for (const auto [key, child] : simdjson::dom::object(node)) entry(key, *type.element, child);
      close_with(out_, '}');
    } else {
      array(type, node);
    }
  }

  void array(const Type& type, ParsedJson node) {
    std::set<std::string> seen;
    out_ += '[';
    std::size_t index = 0;
    for (const ParsedJson child : simdjson::dom::array(node)) {
      const auto start = out_.size();
      value(
          type.kind == Kind::tuple ? *type.field_table(type).members[index++].type : *type.element,
          child);
      out_ += ',';
      if (type.kind == Kind::set && !seen.insert(out_.substr(start)).second) out_.resize(start);
    }
    close_with(out_, ']');
  }

  std::string& out_;
};

}  // namespace

std::string normalise(const Envelope& envelope, std::string_view json) {
  return with_parsed(json, [&](ParsedJson root) {
    auto out = open_document(envelope.version);
    Normaliser(out).members(*envelope.type, root, envelope.id, version_key);
    return out;
  });
}

}  // namespace tandem::detail

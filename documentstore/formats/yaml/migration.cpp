#include <charconv>
#include <unordered_map>

#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/yaml/scalar_values.hpp"
#include "documentstore/formats/yaml/syntax.hpp"

// A migration is given a file's value without the help of a struct, because the struct of the old
// version is gone. So it sees the number 1.1 for `1.10`, and the text "no" for `no`. Afterwards the
// present struct applies, and each such value is traced back to its plain scalar and read again.
namespace tandem::detail::text::yaml {
namespace {

// A hash of a scalar's value that survives a migration, which rounds numbers to doubles.
std::uint64_t rough_hash(const Node& node) {
  double number = 0;
  if (!node.is_number()) return node.hash;
  std::from_chars(node.json().begin(), node.json().end(), number);
  return std::hash<double>{}(number);
}

class Rereader {
 public:
  explicit Rereader(const Tree& file) : file_(file), document_(without_mark(file.source())) {
    const std::size_t base = file.source().size() - document_.source().size();
    for (Index i = 0; i < document_.size(); ++i) {
      if (document_[i].form == Form::plain || document_[i].form == Form::alias)
        by_offset_[base + document_.content(i)] = document_.resolve(i);
    }
    for (const Node& node : file.nodes()) {
      const Index scalar = scalar_of(node);
      if (scalar == no_index) continue;
      Index& known = by_value_.try_emplace(rough_hash(node), scalar).first->second;
      if (known != no_index && document_.text(known) != document_.text(scalar)) known = no_index;
    }
  }

  std::string json;

  // `old` is the value that the file has at the same place, or null.
  void value(const Node& node, const Node* old, const Shape& declared) {
    if (!node.is_container()) return scalar(node, old, declared);
    const Shape& shape = declared.resolved_for(node);
    const bool alike = old != nullptr && node.is_same_kind(*old);
    const Members members(alike && (node.is_object() || old->size == node.size) ? old : nullptr);
    json += node.json().front();
    std::size_t index = 0;
    for (const Node& child : node) {
      if (index != 0) json += ',';
      json += child.key();
      const Node* same_place = node.is_object()        ? members.find(child.key())
                               : members.all().empty() ? nullptr
                                                       : members.all()[index];
      const bool is_tag = !declared.tag_label.empty() && child.key() == declared.tag_label;
      value(child, same_place, is_tag ? text_ : shape.inside(child.key(), index));
      ++index;
    }
    json += node.json().back();
  }

 private:
  // The plain scalar that a value of the file was read from, or no_index.
  [[nodiscard]] Index scalar_of(const Node& node) const {
    const auto found = by_offset_.find(file_.span(node).begin);
    const bool is_plain = !node.is_container() && found != by_offset_.end() &&
                          document_[found->second].form == Form::plain;
    return is_plain ? found->second : no_index;
  }

  static bool suits(const Node& node, const Shape& shape) {
    if (node.json() == "null") return shape.is_optional || shape.kind <= Shape::Kind::any;
    if (shape.kind == Shape::Kind::text) return node.is_string();
    return shape.kind <= Shape::Kind::any || !node.is_string();
  }

  void scalar(const Node& node, const Node* old, const Shape& shape) {
    Index source = no_index;
    if (!suits(node, shape)) {
      // A value that the migration moved is traced only if the file spells it in just one way.
      const auto moved = by_value_.find(rough_hash(node));
      if (moved != by_value_.end()) source = moved->second;
      if (old != nullptr && rough_hash(*old) == rough_hash(node)) source = scalar_of(*old);
    }
    if (source == no_index) {
      json += node.json();
    } else {
      append_scalar(json, document_, source, shape);
    }
  }

  const Tree& file_;
  Document document_;
  Shape text_{.kind = Shape::Kind::text};
  std::unordered_map<std::size_t, Index> by_offset_;
  // For the hash of each plain scalar's value, one such scalar, or no_index if their texts differ.
  std::unordered_map<std::uint64_t, Index> by_value_;
};

}  // namespace

std::string reread_scalars(std::string_view file, std::string_view json, const Shape& shape) {
  const Tree written(file, parse);
  const Tree migrated(json, parse_json);
  Rereader rereader(written);
  rereader.value(migrated.root(), &written.root(), shape);
  return std::move(rereader.json);
}

}  // namespace tandem::detail::text::yaml

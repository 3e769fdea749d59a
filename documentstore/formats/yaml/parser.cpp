#include "documentstore/formats/yaml/members.hpp"
#include "documentstore/formats/yaml/scalar_values.hpp"
#include "documentstore/formats/yaml/syntax.hpp"
#include "support/strings.hpp"

namespace tandem::detail::text::yaml {
namespace {

constinit const Shape tag_shape{.kind = Shape::Kind::text};

// Writes the value of a Document as compact JSON.
class Expander {
 public:
  // `base` is the offset of the document's source in the text that the visitor knows.
  Expander(const Document& document, std::size_t base, std::string& json, Visitor* visitor)
      : document_(document), base_(base), json_(json), visitor_(visitor) {}

  void value(Index index, Index key, std::size_t label_start, const Shape& shape,
             std::size_t depth) {
    const std::size_t start = json_.size();
    if (visitor_ != nullptr) {
      const std::size_t begin = base_ + document_.content(index);
      visitor_->enter(written_since(label_start),
                      key == no_index ? begin : base_ + document_[key].begin, begin);
    }
    const Index source = document_.resolve(index);
    if (document_[source].is_scalar()) {
      append_scalar(json_, document_, source, shape);
    } else if (depth == limits::nesting) {
      document_.fail(document_[index].begin, nesting_cause());
    } else if (document_[source].is_mapping()) {
      mapping(source, shape, depth + 1);
    } else {
      sequence(source, shape, depth + 1);
    }
    check_size(json_.size());
    if (visitor_ != nullptr) visitor_->leave(written_since(start), base_ + document_[index].end);
  }

 private:
  [[nodiscard]] std::string_view written_since(std::size_t start) const {
    return std::string_view(json_).substr(start);
  }

  void sequence(Index index, const Shape& shape, std::size_t depth) {
    json_ += '[';
    std::size_t count = 0;
    for (Index each = index + 1; each < document_[index].next; each = document_[each].next) {
      if (count != 0) json_ += ',';
      value(each, no_index, json_.size(), shape.inside({}, count++), depth);
    }
    json_ += ']';
  }

  void mapping(Index index, const Shape& declared, std::size_t depth) {
    const auto members = members_of(document_, index);
    const Shape& shape = declared.tag_label.empty() ? declared : alternative(declared, members);
    json_ += '{';
    for (const auto& member : members) {
      if (&member != members.data()) json_ += ',';
      const std::size_t start = json_.size();
      append_json_string(json_, member.name);
      json_ += ':';
      const auto label = written_since(start);
      value(member.value(), member.key, start,
            label == declared.tag_label ? tag_shape : shape.inside(label, 0), depth);
    }
    json_ += '}';
  }

  [[nodiscard]] const Shape& alternative(const Shape& variant,
                                         const std::vector<MappingMember>& members) const {
    const auto tag = std::ranges::find(members, unquote(variant.tag_label), &MappingMember::name);
    const bool named =
        tag != members.end() && document_[document_.resolve(tag->value())].is_scalar();
    return variant.alternative(named ? document_.text(tag->value()) : "");
  }

  const Document& document_;
  std::size_t base_;
  std::string& json_;
  Visitor* visitor_;
};

}  // namespace

void parse(std::string_view utf8, const Shape& shape, std::string& json, Visitor* visitor) {
  const Document document(without_mark(utf8));
  const auto expand = [&](Visitor* told) {
    json.clear();
    Expander(document, utf8.size() - document.source().size(), json, told)
        .value(0, no_index, 0, shape, 0);
  };
  json.reserve(utf8.size() + (utf8.size() / 4));
  expand(nullptr);
  // The string now has room for the whole value, so the visitor's views into it stay valid.
  if (visitor != nullptr) expand(visitor);
}

}  // namespace tandem::detail::text::yaml

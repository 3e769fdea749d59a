#include <bit>
#include <charconv>
#include <deque>
#include <map>
#include <unordered_map>

#include "documentstore/formats/json/parser.hpp"
#include "documentstore/formats/yaml/scalar_values.hpp"
#include "documentstore/formats/yaml/syntax.hpp"
#include "support/strings.hpp"

// The struct decides what a plain scalar means, but the struct of an older schema version is gone.
// So the migration's steps are first given the core schema's reading, in which `1.10` is a number
// and `no` is text, and if they throw, other readings are tried. Afterwards the present struct
// applies: each value that does not suit it is traced back to its plain scalar, and read again.
namespace tandem::detail::text::yaml {
namespace {

// One way to read a file: the JSON for each value that is not read by the core schema.
using Reading = std::map<const Node*, std::string>;

std::string json_string(std::string_view text) {
  std::string json;
  append_json_string(json, text);
  return json;
}

// A form of a scalar's JSON that survives a migration, which rounds decimals to doubles.
std::string rounded(std::string_view json) {
  double number = 0;
  const bool is_decimal = json.find_first_of(".eE") != std::string_view::npos &&
                          std::from_chars(json.begin(), json.end(), number).ec == std::errc{};
  return is_decimal ? concat('~', std::bit_cast<std::uint64_t>(number)) : std::string(json);
}

// The values of a file of an older schema version, each with the scalar that it was read from.
class OldFile {
 public:
  OldFile(std::string_view file, const MigrationSteps& steps)
      : tree_(file, parse), document_(without_mark(tree_.source())), steps_(&steps) {
    const std::size_t base = tree_.source().size() - document_.source().size();
    for (Index i = 0; i < document_.size(); ++i) {
      if (document_[document_.resolve(i)].is_scalar())
        by_offset_[base + document_.content(i)] = document_.resolve(i);
    }
  }

  [[nodiscard]] const Tree& tree() const { return tree_; }
  [[nodiscard]] std::string_view text(const Node& scalar) const {
    return document_.text(element(scalar));
  }
  [[nodiscard]] bool is_plain(const Node& node) const {
    return !node.is_container() && document_[element(node)].form == Form::plain &&
           document_[element(node)].tag == Tag::none;
  }
  // Throws Malformed if the shape refuses the scalar.
  [[nodiscard]] std::string read(const Node& scalar, const Shape& shape) const {
    std::string json;
    append_scalar(json, document_, element(scalar), shape);
    return json;
  }
  [[nodiscard]] std::optional<std::string> try_read(const Node& scalar, const Shape& shape) const
      try {
    return read(scalar, shape);
  } catch (const Malformed&) {
    return std::nullopt;
  }

  // Whether the steps may run once more. All runs of one file together get a bounded input.
  [[nodiscard]] bool has_runs_left() const {
    constexpr std::size_t most_runs = 300;
    return runs_ < most_runs && runs_ * tree_.root().json().size() <= 2 * limits::document_bytes;
  }
  [[nodiscard]] std::optional<std::string> run_steps(const Reading& reading) {
    ++runs_;
    const auto whole = tree_.root().json();
    std::string json;
    std::size_t done = 0;
    for (const auto& [node, value] : reading) {
      const auto start = static_cast<std::size_t>(node->json().data() - whole.data());
      json.append(whole.substr(done, start - done)) += value;
      done = start + node->json().size();
    }
    return (*steps_)(json += whole.substr(done));
  }

 private:
  [[nodiscard]] Index element(const Node& scalar) const {
    return by_offset_.at(tree_.span(scalar).begin);
  }

  Tree tree_;
  Document document_;
  const MigrationSteps* steps_;
  std::unordered_map<std::size_t, Index> by_offset_;
  std::size_t runs_ = 0;
};

// Looks for a reading of the file that the steps accept, once they have refused the core schema's.
class ReadingSearch {
 public:
  ReadingSearch(OldFile& file, const Shape& shape) : file_(file) {
    survey(file.tree().root(), shape, {});
  }

  // Starts from the present struct's reading. The keys that it gives no type, such as those that a
  // step renames, are then read the other way: each alone, then each two, and so on.
  std::optional<std::string> run(Reading& reading) {
    std::deque<std::vector<Fields::const_iterator>> choices(1);
    for (; !choices.empty() && file_.has_runs_left(); choices.pop_front()) {
      const auto& chosen = choices.front();
      reading = by_struct_;
      for (const auto field : chosen) reading.insert(field->second.begin(), field->second.end());
      if (auto result = file_.run_steps(reading)) return result;
      constexpr std::size_t longest_queue = 1000;
      for (auto next = chosen.empty() ? untyped_.cbegin() : std::next(chosen.back());
           next != untyped_.end() && choices.size() < longest_queue; ++next) {
        choices.emplace_back(chosen).push_back(next);
      }
    }
    return std::nullopt;
  }

 private:
  using Fields = std::map<std::string, Reading>;

  void survey(const Node& node, const Shape& declared, const std::string& field) {
    if (node.is_container()) {
      const Shape& shape = declared.resolved_for(node);
      std::size_t index = 0;
      for (const Node& child : node)
        survey(child, shape.inside(child.key(), index++), concat(field, child.key()));
    }
    if (!file_.is_plain(node) || field == R"("$version":)") return;
    const bool has_type = declared.kind > Shape::Kind::any;
    const auto other = has_type           ? file_.try_read(node, declared)
                       : node.is_string() ? file_.try_read(node, {.kind = Shape::Kind::boolean})
                                          : json_string(file_.text(node));
    if (other && *other != node.json()) (has_type ? by_struct_ : untyped_[field])[&node] = *other;
  }

  OldFile& file_;
  Reading by_struct_;
  // The other reading of the remaining scalars, by the keys that lead to them.
  Fields untyped_;
};

// Applies the present struct to the result of the steps.
class Rereader {
 public:
  Rereader(OldFile& file, const Reading& reading, std::string_view result)
      : file_(file), reading_(reading), result_(result, parse_json) {
    for (const Node& node : file.tree().nodes()) {
      if (file.is_plain(node)) spellings_[given(node)][file.text(node)].push_back(&node);
    }
  }

  MigratedFile run(const Shape& shape) && {
    value(result_.root(), &file_.tree().root(), shape);
    return std::move(out_);
  }

 private:
  // What the steps were given for a scalar, in its rounded form.
  [[nodiscard]] std::string given(const Node& scalar) const {
    const auto other = reading_.find(&scalar);
    return rounded(other == reading_.end() ? scalar.json() : other->second);
  }

  void put(std::string_view text) {
    out_.value += text;
    out_.to_write += text;
  }

  // `old` is the value that the file has at the same place, or null.
  void value(const Node& node, const Node* old, const Shape& declared) {
    if (!node.is_container())
      return scalar(node, old != nullptr && !old->is_container() ? old : nullptr, declared);
    const Shape& shape = declared.resolved_for(node);
    const Members members(old != nullptr && node.is_same_kind(*old) ? old : nullptr);
    put(node.json().substr(0, 1));
    std::size_t index = 0;
    for (const Node& child : node) {
      put(index == 0 ? "" : ",");
      put(child.key());
      const Node* same_place = node.is_object()               ? members.find(child.key())
                               : index < members.all().size() ? members.all()[index]
                                                              : nullptr;
      const bool is_tag = !declared.tag_label.empty() && child.key() == declared.tag_label;
      value(child, same_place, is_tag ? tag_shape_ : shape.inside(child.key(), index));
      ++index;
    }
    put(node.is_object() ? "}" : "]");
  }

  static bool suits(const Node& node, const Shape& shape) {
    if (node.json() == "null") return shape.is_optional || shape.kind <= Shape::Kind::any;
    if (shape.kind == Shape::Kind::text) return node.is_string();
    return shape.kind <= Shape::Kind::any || !node.is_string();
  }

  void scalar(const Node& node, const Node* old, const Shape& shape) {
    const Node* unmoved = old != nullptr && given(*old) == rounded(node.json()) ? old : nullptr;
    const Node* source = shape.kind == Shape::Kind::any ? unmoved
                         : suits(node, shape)           ? nullptr
                                                        : trace(node, unmoved);
    const auto json = source != nullptr ? file_.read(*source, shape) : std::string(node.json());
    const auto in_file = old != nullptr ? file_.try_read(*old, shape) : std::nullopt;
    out_.value += json;
    out_.to_write += in_file && rounded(*in_file) == rounded(json) ? old->json() : json;
  }

  // Finds the plain scalar that a value of the result came from, or returns null. If the file
  // spells that value in several ways, as in `[3.1, 3.10]`, the steps run again with one spelling
  // as text.
  const Node* trace(const Node& node, const Node* unmoved) {
    const auto found = spellings_.find(rounded(node.json()));
    if (found == spellings_.end()) return nullptr;
    if (found->second.size() == 1) return found->second.begin()->second.front();
    const auto place = static_cast<std::size_t>(&node - &result_.root());
    for (const auto& [text, scalars] : found->second) {
      const auto& probe = probe_for(text, scalars);
      if (probe.size() == result_.nodes().size() && probe[place]) return scalars.front();
    }
    return unmoved;
  }

  // For each value of the steps' result when they get these scalars as text: whether it is that
  // text.
  const std::vector<bool>& probe_for(std::string_view text, const Nodes& scalars) {
    const auto [probe, is_new] = probes_.try_emplace(scalars.front());
    if (!is_new || !file_.has_runs_left()) return probe->second;
    const auto json = json_string(text);
    auto reading = reading_;
    for (const Node* each : scalars) reading[each] = json;
    if (const auto result = file_.run_steps(reading)) {
      const Tree tree(*result, parse_json);
      for (const Node& each : tree.nodes()) probe->second.push_back(each.json() == json);
    }
    return probe->second;
  }

  OldFile& file_;
  const Reading& reading_;
  Tree result_;
  Shape tag_shape_{.kind = Shape::Kind::text};
  // The file's plain scalars, by what the steps were given for them, and then by their text.
  std::unordered_map<std::string, std::map<std::string_view, Nodes>> spellings_;
  std::map<const Node*, std::vector<bool>> probes_;
  MigratedFile out_;
};

}  // namespace

std::optional<MigratedFile> migrate(std::string_view file, const Shape& shape,
                                    const MigrationSteps& steps) {
  OldFile old(file, steps);
  Reading reading;
  auto result = old.run_steps(reading);
  if (!result) result = ReadingSearch(old, shape).run(reading);
  if (!result) return std::nullopt;
  return Rereader(old, reading, *result).run(shape);
}

}  // namespace tandem::detail::text::yaml

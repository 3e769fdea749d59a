#pragma once

#include <map>
#include <nlohmann/json.hpp>
#include <random>
#include <string>
#include <vector>

// Writes random documents in the many ways that people write YAML. It shares no code with the
// library's writer.
namespace random_yaml {

using Json = nlohmann::ordered_json;

class Generator {
 public:
  /// The text of one member or element, with the comments above it.
  struct Extent {
    std::size_t from = 0;
    std::size_t to = 0;
    bool in_flow = false;
  };

  explicit Generator(unsigned seed) : random_(seed) {}

  std::string text;
  /// By JSON pointer. A value inside an alias has none, and one that `<<` supplies has its line.
  std::map<std::string, Extent> extents;

  std::size_t below(std::size_t bound) { return random_() % bound; }
  bool one_in(std::size_t count) { return below(count) == 0; }

  Json document() {
    step_ = 2 + below(3);
    if (one_in(4)) text += comment() + "\n\n";
    if (one_in(4)) text += "---\n";
    auto value = block(true, 0, "", 0, false);
    if (one_in(6)) text += (after_kept_block_ ? "" : "\n") + comment() + "\n";
    if (one_in(8)) text += "...\n";
    return value;
  }

  std::string awkward_text() {
    static const std::vector<std::string> pieces{
        "NO",         "yes",  "null",      "~",         "1.10",   "007", "0x1F", "1e3", "1:30",
        "2030-01-31", "- ",   ": ",        " #",        "'",      "\"",  "\\",   "\n",  "\n",
        "\n\n",       " ",    "  ",        "\t",        "[",      "}",   ",",    "é",   "😀",
        "---",        "...",  "*",         "&",         "!",      "|",   ">",    "%",   "@",
        "?",          "\r",   "\x7F",      "\u0085",    "<<",     "=",   ".inf", "1_0", "\u2028",
        "\uFEFF",     "word", "two",       "-",         "\u00A0", "0o7", "+",    ".",   "Off",
        "y",          "0b1",  " 10:00:00", "T09:30:00Z"};
    std::string out;
    for (auto count = below(5); count > 0; --count) out += pieces[below(pieces.size())];
    return out;
  }

  /// A value for an edit to write.
  Json new_value(int depth = 0) {
    const auto kind = below(depth > 1 ? 6 : 8);
    if (kind < 3) return awkward_text();
    if (kind == 3) return words(3) + '\n' + words(2) + '\n';
    if (kind < 6) {
      const Json others{nullptr, true, false, -7, 0.5, 1e30, 1e-7, -0.0, 3.0};
      return others[below(others.size())];
    }
    Json value = kind == 6 ? Json::array() : Json::object();
    for (auto count = below(3); count > 0; --count) {
      auto inner = new_value(depth + 1);
      (kind == 6 ? value.emplace_back() : value[awkward_text()]) = std::move(inner);
    }
    return value;
  }

  std::string words(std::size_t count) {
    std::string out = "w" + std::to_string(++serial_);
    while (--count > 0) out += (one_in(5) ? " é" : " w") + std::to_string(++serial_);
    return out;
  }

 private:
  static std::string spaces(std::size_t count) { return std::string(count, ' '); }
  std::string comment() { return "# c" + std::to_string(++serial_) + ';'; }
  void end_line() { text += (one_in(4) ? spaces(1 + below(3)) + comment() : "") + '\n'; }

  std::string anchor() {
    if (!one_in(6)) return {};
    auto name = "a" + std::to_string(++serial_);
    text += " &" + name;
    return name;
  }
  Json remembered(const std::string& name, Json value) {
    if (!name.empty()) anchors_.emplace_back(name, value);
    return value;
  }

  Json inline_scalar(std::size_t column) {
    const auto fold = [&] { return one_in(4) ? '\n' + spaces(column + 2) : " "; };
    const auto one = words(2);
    const auto two = words(1);
    switch (below(6)) {
      case 0:
        text += std::to_string(++serial_);
        return serial_;
      case 1:
        text += '\'' + one + fold() + "it''s'";
        return one + " it's";
      case 2:
        text += '"' + one + "\\n\\t" + two + fold() + "\\\"\"";
        return one + "\n\t" + two + " \"";
      default:
        text += one + fold() + two;
        return one + ' ' + two;
    }
  }

  Json block_scalar(std::size_t column) {
    const bool folded = one_in(3);
    const auto chomping = below(3);
    const auto margin = spaces(column + step_);
    text += std::string(folded ? " >" : " |") + (one_in(5) ? std::to_string(step_) : "") +
            (chomping == 0   ? "-"
             : chomping == 1 ? ""
                             : "+");
    end_line();
    std::string value = words(3);
    text += margin + value + '\n';
    for (auto count = below(4); count > 0; --count) {
      const bool paragraph = one_in(3);
      const auto line = (!folded && one_in(3) ? "  # " : "") + words(3);
      if (paragraph) text += (one_in(2) ? margin : "") + '\n';
      text += margin + line + '\n';
      value += (folded ? (paragraph ? "\n" : " ") : (paragraph ? "\n\n" : "\n")) + line;
    }
    if (chomping == 2) text += '\n';
    after_kept_block_ = chomping == 2;
    return value + std::string(chomping, '\n');
  }

  Json flow(std::size_t column, const std::string& pointer, int depth, bool multi_line) {
    const bool is_object = one_in(2);
    Json value = is_object ? Json::object() : Json::array();
    text += is_object ? '{' : '[';
    for (std::size_t i = 0, count = below(4); i < count; ++i) {
      const auto key = is_object ? "k" + std::to_string(++serial_) : std::to_string(i);
      if (multi_line) end_line();
      const auto from = text.size();
      if (multi_line && one_in(4)) text += spaces(column + 2) + comment() + '\n';
      text += (multi_line ? spaces(column + 2) : i == 0 ? "" : " ") + (is_object ? key + ": " : "");
      auto inner = depth < 3 && one_in(4) ? flow(column + 2, pointer + '/' + key, depth + 1, false)
                                          : inline_scalar(column + 2);
      (is_object ? value[key] : value.emplace_back()) = std::move(inner);
      if (i + 1 < count || one_in(4)) text += ',';
      extents[pointer + '/' + key] = {from, text.size(), true};
    }
    if (multi_line && !value.empty()) {
      end_line();
      text += spaces(column + 1);
    }
    text += is_object ? '}' : ']';
    return value;
  }

  // Writes what follows a colon or a dash.
  Json value(std::size_t column, const std::string& pointer, int depth, bool after_dash) {
    if (!anchors_.empty() && one_in(8)) {
      const auto& [name, known] = anchors_[below(anchors_.size())];
      text += " *" + name;
      end_line();
      return known;
    }
    const auto name = anchor();
    const auto kind = below(depth > 2 ? 7 : 12);
    if (kind < 2) return remembered(name, block_scalar(column));
    if (kind >= 7) {
      const bool is_object = kind > 8;
      const bool compact = after_dash && name.empty() && !one_in(5);
      const bool level = !is_object && !after_dash && one_in(2);
      compact ? void(text += spaces(step_ - 1)) : end_line();
      return remembered(
          name, block(is_object, column + (level ? 0 : step_), pointer, depth + 1, compact));
    }
    Json result;
    if (!one_in(12)) {
      one_in(10) ? void((end_line(), text += spaces(column + step_))) : void(text += ' ');
      result = kind == 2 ? flow(column, pointer, depth + 1, one_in(2)) : inline_scalar(column);
    }
    end_line();
    return remembered(name, result);
  }

  Json block(bool is_object, std::size_t column, const std::string& pointer, int depth,
             bool compact) {
    Json result = is_object ? Json::object() : Json::array();
    for (std::size_t i = 0, count = 1 + below(4); i < count; ++i) {
      const bool shares_line = compact && i == 0;
      if (!shares_line && !after_kept_block_ && one_in(6))
        text += (one_in(2) ? spaces(column) + comment() + '\n' : "") + '\n';
      after_kept_block_ = false;
      const auto from = text.size();
      if (!shares_line) text += spaces(column);
      if (!shares_line && one_in(4)) text += comment() + '\n' + spaces(column);
      if (is_object && i == 1 && !anchors_.empty() && anchors_.back().second.is_object() &&
          !anchors_.back().second.empty()) {
        text += "<<: *" + anchors_.back().first;
        end_line();
        for (const auto& item : anchors_.back().second.items()) {
          result.emplace(item.key(), Json(item.value()));
          extents[pointer + '/' + item.key()] = {from, text.size()};
        }
        continue;
      }
      const auto key = is_object ? "k" + std::to_string(++serial_) : std::to_string(i);
      text += !is_object ? "-" : one_in(8) ? '"' + key + "\":" : key + ':';
      auto inner = value(column, pointer + '/' + key, depth, !is_object);
      (is_object ? result[key] : result.emplace_back()) = std::move(inner);
      extents[pointer + '/' + key] = {from, text.size()};
    }
    return result;
  }

  std::mt19937 random_;
  int serial_ = 0;
  std::size_t step_ = 2;
  bool after_kept_block_ = false;
  std::vector<std::pair<std::string, Json>> anchors_;
};

}  // namespace random_yaml

#include <gmock/gmock.h>

#include <algorithm>
#include <cstdlib>
#include <initializer_list>
#include <nlohmann/json.hpp>
#include <random>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "support/strings.hpp"
#include "tests/text/json_text.hpp"

// The oracle is a model that knows the bytes around each value, and shares no code with the editor.
namespace tandem::detail::text {
namespace {

struct Model {
  std::string key{};
  std::string text{};  // A scalar, or an opening bracket.
  std::vector<Model> parts{};
  bool unknown = false;  // Whether the program does not know this key.
  // Space and comments, in the order of the file.
  std::string above{}, colon = ":", inside{}, before_comma{}, beside{};
  bool trailing_comma = false;

  [[nodiscard]] bool is_container() const { return text == "{" || text == "["; }
  [[nodiscard]] char closer() const { return text == "{" ? '}' : ']'; }
};

std::string file_of(const Model& model) {
  if (!model.is_container()) return model.text;
  std::string file = model.text;
  for (const Model& part : model.parts) {
    const bool comma = &part != &model.parts.back() || model.trailing_comma;
    file += concat(part.above, part.key, part.key.empty() ? "" : part.colon, file_of(part),
                   part.before_comma, comma ? "," : "", part.beside);
  }
  return concat(file, model.inside, model.closer());
}

enum class Keys { all, known };

std::string compact(const Model& model, Keys keys = Keys::all) {
  if (!model.is_container()) return model.text;
  std::vector<std::string> parts;
  for (const Model& part : model.parts) {
    if (part.unknown && keys == Keys::known) continue;
    parts.push_back(concat(part.key, part.key.empty() ? "" : ":", compact(part, keys)));
  }
  return concat(model.text, join(parts, ","), model.closer());
}

// Collects the values that the program can reach, which are those not under an unknown key.
void collect_known(Model& model, std::vector<Model*>& found) {
  found.push_back(&model);
  for (Model& part : model.parts) {
    if (!part.unknown) collect_known(part, found);
  }
}

class Author {
 public:
  explicit Author(unsigned seed)
      : random_(seed), line_end_(pick({"\n", "\r\n"})), step_(pick({"  ", "    ", "\t", ""})) {}

  std::size_t below(std::size_t limit) { return random_() % limit; }
  std::string pick(std::initializer_list<const char*> choices) {
    return choices.begin()[below(choices.size())];
  }
  std::string fresh_scalar() { return concat("\"fresh ", ++serial_, '"'); }
  // A random scalar from a short list, so that arrays often have equal elements.
  std::string scalar() {
    return pick({"0", "1", "2", "-2.5", "true", "null", R"("")", R"("é, \"]\n")", R"("// /*")"});
  }

  Model document() { return container("{", 0); }

  Model* known_value(Model& root, bool container) {
    std::vector<Model*> found;
    collect_known(root, found);
    std::erase_if(found, [&](Model* model) { return model->is_container() != container; });
    return found.empty() ? nullptr : found[below(found.size())];
  }

  // Adds, removes, replaces or moves one of the container's parts.
  void change(Model& container) {
    auto& parts = container.parts;
    const auto any = [&](std::size_t size) {
      return parts.begin() + static_cast<std::ptrdiff_t>(below(size));
    };
    const std::size_t kind = parts.empty() ? 0 : below(container.text == "[" ? 4 : 3);
    Model part = value(2);
    if (kind == 0) {
      if (container.text == "{") part.key = fresh_scalar();
      parts.insert(any(parts.size() + 1), std::move(part));
    } else if (const auto old = any(parts.size()); kind == 1) {
      parts.erase(old);
    } else if (kind == 2) {
      part.key = old->key;
      *old = std::move(part);
    } else {
      part = std::move(*old);
      parts.erase(old);
      parts.insert(any(parts.size() + 1), std::move(part));
    }
  }

  [[nodiscard]] const std::string& line_end() const { return line_end_; }

 private:
  Model value(std::size_t depth) {
    if (depth == 4 || below(5) < 3) return {.text = scalar()};
    return container(pick({"{", "["}), depth);
  }

  std::string new_line(std::size_t depth) {
    std::string line = line_end_;
    for (std::size_t i = 0; i < depth; ++i) line += step_;
    return line;
  }

  std::string comment(std::string_view open, std::string_view close) {
    return below(5) == 0 ? concat(open, "note ", ++serial_, R"(, "}])", close) : "";
  }

  Model container(std::string bracket, std::size_t depth) {
    Model model{.text = std::move(bracket), .trailing_comma = below(4) == 0};
    const std::size_t layout = below(4);
    const auto space = [&](std::size_t level) {
      const bool breaks = layout < 2 || (layout == 2 && below(2) == 0);
      if (!breaks) return pick({"", " "}) + comment("/*", "*/ ");
      const auto line = new_line(level);
      const auto apart = comment(line + "// ", line_end_);
      return concat(apart, line, comment("// ", line));
    };
    model.parts.resize(below(5));
    std::string* beside = nullptr;
    const auto lead = [&](std::size_t level) {
      auto text = space(level);
      if (beside != nullptr && text.starts_with(line_end_)) *beside = comment(" // ", "");
      return text;
    };
    std::size_t count = 0;
    for (Model& part : model.parts) {
      part = value(depth + 1);
      if (model.text == "{") {
        part.unknown = below(6) == 0;
        part.key = concat(part.unknown ? "\"unknown" : "\"key", count++, '"');
      }
      part.above = lead(depth + 1);
      part.colon = pick({":", ": ", ": ", " : ", ": /**/ "});
      // A comma at the start of a line belongs to the next element, and so would a comment after
      // that comma.
      const bool comma_first = below(12) == 0;
      part.before_comma = comma_first ? new_line(depth) : comment(" /*", "*/");
      beside = comma_first ? nullptr : &part.beside;
    }
    model.inside = lead(depth);
    return model;
  }

  std::mt19937 random_;
  std::string line_end_;
  std::string step_;
  int serial_ = 0;
};

template <class Check>
void for_each_seed(const Check& check) {
  const unsigned seeds = std::getenv("TANDEM_SOAK") != nullptr ? 100'000 : 400;
  for (unsigned seed = 0; seed < seeds && !::testing::Test::HasFailure(); ++seed) {
    Author author(seed);
    Model model = author.document();
    SCOPED_TRACE(concat("seed ", seed, ":\n", file_of(model)));
    check(author, model);
  }
}

TEST(AnyFile, ReadsAsItsValues) {
  for_each_seed([](Author&, Model& model) {
    EXPECT_EQ(to_json(file_of(model)), compact(model));
    EXPECT_EQ(to_json(indent(compact(model))), compact(model));
  });
}

TEST(AnyFile, ChangesOnlyTheBytesOfAChangedValue) {
  for_each_seed([](Author& author, Model& model) {
    const auto file = file_of(model);
    const auto before = compact(model, Keys::known);
    Model* value = author.known_value(model, false);
    if (value != nullptr) value->text = author.scalar();
    EXPECT_EQ(edit(file, before, compact(model, Keys::known)), file_of(model));
  });
}

TEST(AnyFile, ChangesNoByteOutsideTheContainerThatChanged) {
  for_each_seed([](Author& author, Model& model) {
    const auto file = file_of(model);
    const auto before = compact(model);
    Model& container = *author.known_value(model, true);
    const auto bracket = std::exchange(container.text, "@");
    const auto frame = file_of(model);
    container.text = bracket;
    author.change(container);
    const auto edited = edit(file, before, compact(model));
    EXPECT_THAT(edited, ::testing::StartsWith(frame.substr(0, frame.find('@'))));
    EXPECT_THAT(edited, ::testing::EndsWith(frame.substr(frame.find('@') + 1)));
  });
}

TEST(AnyFile, KeepsTheBytesAndCommentsOfEveryMemberThatStays) {
  for_each_seed([](Author& author, Model& model) {
    const auto file = file_of(model);
    const Model original = model;
    author.change(model);
    const auto edited = edit(file, compact(original), compact(model));
    for (const Model& member : original.parts) {
      const auto now = std::ranges::find(model.parts, member.key, &Model::key);
      if (now == model.parts.end() || compact(*now) != compact(member)) continue;
      EXPECT_THAT(edited, ::testing::HasSubstr(member.key + member.colon + file_of(member)));
      for (const auto& comment : {member.above, member.before_comma, member.beside}) {
        const auto start = comment.rfind("note");
        if (start == std::string::npos) continue;
        const auto note = comment.substr(start, comment.find(',', start) + 1 - start);
        EXPECT_THAT(edited, ::testing::HasSubstr(note));
      }
    }
  });
}

TEST(AnyFile, ReadsBackRightAfterAnyEditsAndKeepsItsLineEnds) {
  for_each_seed([](Author& author, Model& model) {
    auto file = file_of(model) + author.line_end();
    for (int save = 0; save < 3; ++save) {
      const auto before = to_json(file);
      for (auto n = author.below(4); n < 4; ++n) author.change(*author.known_value(model, true));
      file = edit(file, before, compact(model));
      ASSERT_THAT(diff(file, compact(model)), ::testing::IsEmpty()) << file;
      ASSERT_EQ(std::ranges::count(file, '\r'),
                author.line_end() == "\n" ? 0 : std::ranges::count(file, '\n'));
    }
  });
}

// The value as a program would read it that drops unknown keys, has a default for "key1", and
// treats "key0" as a set.
nlohmann::json understood(nlohmann::json value) {
  if (value.is_primitive()) return value;
  for (auto& part : value) part = understood(part);
  if (value.is_array()) return value;
  auto& members = value.get_ref<nlohmann::json::object_t&>();
  std::erase_if(members, [](const auto& member) { return member.first.starts_with("unknown"); });
  members.emplace("key1", 0);
  if (const auto set = members.find("key0"); set != members.end() && set->second.is_array()) {
    set->second = set->second.get<std::set<nlohmann::json>>();
  }
  return value;
}

TEST(AnyFile, ReadsBackRightForAProgramWithDefaultsSetsAndUnknownKeys) {
  const auto read = [](std::string_view file) {
    return understood(nlohmann::json::parse(to_json(file))).dump();
  };
  for_each_seed([&](Author& author, Model& model) {
    const auto file = file_of(model);
    for (auto n = author.below(4); n < 4; ++n) author.change(*author.known_value(model, true));
    const auto after = read(compact(model));
    const auto edited = edit(file, read(file), after);
    EXPECT_EQ(read(edited), after) << edited;
  });
}

TEST(AnyFile, StaysCompactOrIndentedIfItWas) {
  for_each_seed([](Author& author, Model& model) {
    const auto before = compact(model);
    for (auto n = author.below(4); n < 4; ++n) author.change(*author.known_value(model, true));
    const auto row = edit(before, before, compact(model));
    EXPECT_EQ(row, to_json(row));
    EXPECT_EQ(edit(indent(before), before, compact(model)), indent(row));
  });
}

TEST(AnyFile, MergesChangesToTwoDifferentValues) {
  for_each_seed([](Author& author, Model& model) {
    Model* our_value = author.known_value(model, false);
    Model* their_value = author.known_value(model, false);
    if (our_value == their_value) return;
    const auto base = file_of(model);
    const auto original = std::exchange(our_value->text, author.fresh_scalar());
    const auto ours = file_of(model);
    their_value->text = author.fresh_scalar();
    const auto both = file_of(model);
    our_value->text = original;
    const auto result = merge(base, ours, compact(model));
    EXPECT_EQ(result.file, both);
    EXPECT_THAT(result.conflicts, ::testing::IsEmpty());
  });
}

// The texts that can hold a comment: above and beside each part, and before each closing bracket.
void collect_spaces(Model& model, std::vector<std::string*>& found) {
  for (Model& part : model.parts) {
    found.insert(found.end(), {&part.above, &part.colon, &part.before_comma});
    collect_spaces(part, found);
  }
  if (model.is_container()) found.push_back(&model.inside);
}

std::multiset<std::string> notes_in(const std::string& file) {
  std::multiset<std::string> notes;
  for (auto at = file.find("note "); at != std::string::npos; at = file.find("note ", at + 1)) {
    notes.insert(file.substr(at, file.find(',', at) - at));
  }
  return notes;
}

TEST(AnyFile, MergesChangesToDifferentComments) {
  for_each_seed([](Author& author, Model& base) {
    Model ours = base;
    Model theirs = base;
    Model both = base;
    std::vector<std::string*> our_spaces;
    std::vector<std::string*> their_spaces;
    std::vector<std::string*> all_spaces;
    collect_spaces(ours, our_spaces);
    collect_spaces(theirs, their_spaces);
    collect_spaces(both, all_spaces);
    for (std::size_t i = 0; i < all_spaces.size(); ++i) {
      if (author.below(3) != 0) continue;
      std::string& space = *all_spaces[i];
      if (const auto at = space.find("note "); at != std::string::npos) {
        space.insert(at + 5, "changed ");
      } else {
        space += concat("/*note new ", i, ",*/");
      }
      *(author.below(2) == 0 ? our_spaces : their_spaces)[i] = space;
    }
    const auto merged =
        merge_comments(file_of(ours), file_of(base), file_of(ours), file_of(theirs));
    EXPECT_EQ(to_json(merged), compact(base)) << merged;
    EXPECT_EQ(notes_in(merged), notes_in(file_of(both))) << merged;
  });
}

// After parts have moved, a `//` comment may no longer be followed by a line end.
void end_line_comments(Model& model) {
  for (Model& part : model.parts) {
    if (!part.beside.empty()) part.beside += '\n';
    end_line_comments(part);
  }
}

TEST(AnyFile, KeepsItsValuesWhateverCommentsAreMergedIntoIt) {
  for_each_seed([](Author& author, Model& base) {
    Model ours = base;
    Model theirs = base;
    for (Model* side : {&ours, &theirs, &ours, &theirs}) {
      author.change(*author.known_value(*side, true));
      end_line_comments(*side);
    }
    const auto values = merge(file_of(base), file_of(ours), file_of(theirs)).file;
    for (const auto& file : {values, to_json(values), indent(to_json(values))}) {
      const auto merged = merge_comments(file, file_of(base), file_of(ours), file_of(theirs));
      EXPECT_EQ(to_json(merged), to_json(values)) << merged;
    }
    // Merging into a file with no comments must keep all of the other side's comments.
    const auto bare = compact(theirs);
    EXPECT_EQ(notes_in(merge_comments(bare, bare, bare, file_of(theirs))),
              notes_in(file_of(theirs)));
  });
}

}  // namespace
}  // namespace tandem::detail::text

#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <variant>

#include "query/term.hpp"
#include "tandem/errors.hpp"
#include "tandem/limits.hpp"
#include "tandem/predicate.hpp"
#include "tests/queries/sample.hpp"

// Generates random predicates. Each is built twice: as a Tandem predicate, and as plain C++ that
// uses nothing of Tandem's and so gives the expected answer.
namespace tandem::test {

static_assert(std::numeric_limits<long double>::digits >= 64, "it must hold any 64-bit integer");
/// A field's value in plain C++, compared only by the standard library's operators.
using PlainValue = std::optional<std::variant<long double, std::string, Wide>>;
using Named = decltype(field(""));

template <class V>
PlainValue plain(const V& value) {
  if constexpr (std::same_as<V, std::nullopt_t>) {
    return value;
  } else if constexpr (IsText<V>) {
    return text_of(value);
  } else if constexpr (std::same_as<V, std::chrono::milliseconds>) {
    return plain(value.count());
  } else if constexpr (IsOptional<V>) {
    return value ? plain(*value) : std::nullopt;
  } else if constexpr (IsTime<V>) {
    return nanoseconds_in(value);
  } else {
    return static_cast<long double>(value);
  }
}

/// A predicate, and its equivalent in plain C++. Here and in the structs below, the functions read
/// the document that was last passed to Oracle::look_at().
struct Check {
  Predicate predicate;
  std::function<bool()> holds;
};

struct Column {
  enum class Sort { number, text, time, level, flag };

  template <class V>
  static constexpr Sort sort_of = std::same_as<V, bool>    ? Sort::flag
                                  : std::same_as<V, Level> ? Sort::level
                                  : IsText<V>              ? Sort::text
                                  : IsTime<V>              ? Sort::time
                                                           : Sort::number;
  Sort sort;
  Named field;
  std::function<PlainValue()> value;
  bool optional = false;
};

/// The fields and containers that a predicate can refer to at one level of nesting.
struct Reach {
  using Body = std::function<bool()>;
  using Loop = std::function<bool(const Body&)>;
  struct Range {
    Named field;
    /// Adds the container's element to a Reach, and returns a loop that runs a test on each
    /// element.
    std::function<Loop(Reach&, const Named&)> enter;
  };

  std::vector<Column> columns;
  std::vector<Range> ranges;

  template <class V>
  void add(const Named& name, const std::function<const V*()>& get, Dice& dice) {
    if constexpr (IsStruct<V>) {
      each_member<V>([&]<class M>(const char* key, M V::* member) {
        add<M>(
            std::same_as<V, Sample> ? field(key) : name[key], [=] { return &(get()->*member); },
            dice);
      });
    } else if constexpr (IsChoice<V>) {
      each_alternative<V>([&](const char* tag, auto find) {
        using Held = std::remove_cvref_t<decltype(*find(*get()))>;
        const auto any = [=](const auto& visit) { return find(*get()) && visit(*find(*get())); };
        add_range<Held>(name[tag], dice, any, IsStruct<Held> ? nullptr : "value");
      });
    } else if constexpr (IsPointer<V>) {
      add_range<Rival>(name, dice, [=](const auto& visit) { return *get() && visit(**get()); });
    } else if constexpr (IsTuple<V>) {
      add<std::tuple_element_t<0, V>>(name["0"], [=] { return &std::get<0>(*get()); }, dice);
      add<std::tuple_element_t<1, V>>(name["1"], [=] { return &std::get<1>(*get()); }, dice);
    } else if constexpr (std::same_as<V, Bytes>) {
      return;
    } else if constexpr (IsOptional<V>) {
      using Inner = typename V::value_type;
      add_range<Inner>(name, dice, [=](const auto& visit) { return *get() && visit(**get()); });
      if constexpr (!IsStruct<Inner> && !IsContainer<Inner>) {
        const auto other = dice.next<Inner>();
        columns.push_back({Column::sort_of<Inner>, name, [=] { return plain(*get()); }, true});
        columns.push_back({Column::sort_of<Inner>, name.value_or(other),
                           [=] { return plain(get()->value_or(other)); }});
      }
    } else {
      if constexpr (std::ranges::range<V>) {
        columns.push_back({Column::Sort::number, Named(term_in(name.size())),
                           [=] { return plain(get()->size()); }});
      }
      if constexpr (IsMap<V>) {
        add_range<typename V::mapped_type>(name, dice, [=](const auto& visit) {
          return std::any_of(get()->begin(), get()->end(),
                             [&](const auto& entry) { return visit(entry.second); });
        });
      } else if constexpr (IsContainer<V>) {
        add_range<typename V::value_type>(name, dice, [=](const auto& visit) {
          return std::any_of(get()->begin(), get()->end(), visit);
        });
      } else {
        columns.push_back({Column::sort_of<V>, name, [=] { return plain(*get()); }});
      }
    }
  }

  template <class Element, class Any>
  void add_range(const Named& name, Dice& dice, const Any& any, const char* key = nullptr) {
    const auto enter = [any, key, &dice](Reach& reach, const Named& element) -> Loop {
      const auto bound = std::make_shared<const Element*>();
      reach.add<Element>(key != nullptr ? element[key] : element, [bound] { return *bound; }, dice);
      return [any, bound](const Body& body) {
        return any([&](const Element& each) {
          *bound = &each;
          return body();
        });
      };
    };
    ranges.push_back({name, enter});
  }
};

class Oracle {
 public:
  explicit Oracle(Dice& dice) : dice_(dice) {
    top_.columns.push_back({Column::Sort::text, field("id"), [this] { return plain(doc_->id); }});
    top_.add<Sample>(field("id"), [this] { return doc_; }, dice);
  }
  Oracle(const Oracle&) = delete;
  Oracle& operator=(const Oracle&) = delete;

  void look_at(const Sample& document) { doc_ = &document; }

  /// A random column. Half of the time it is one of five, so that a filter and an order often use
  /// the same index.
  const Column& column() {
    return dice_.one_in(2) ? dice_.among(top_.columns)
                           : top_.columns[dice_.among<std::size_t>({0, 1, 4, 6, 7})];
  }
  /// A rare draw is nested past the limit, or too near it to be joined to a query's other tests,
  /// and is drawn again.
  Check check() {
    constexpr std::size_t levels_for_joining = 4;
    while (true) {
      try {
        auto drawn = check(top_, dice_.among({0, 0, 1, 1, 2, 3}));
        if (term_in(drawn.predicate)->depth + levels_for_joining <= limits::predicate_depth)
          return drawn;
      } catch (const UsageError& error) {
        if (std::string_view(error.what()).find("nested deeper") == std::string_view::npos) throw;
      }
    }
  }

 private:
  Check check(const Reach& reach, int depth) {
    if (depth == 0)
      return dice_.one_in(5) ? (dice_.one_in(2) ? typed() : typed_model()) : leaf(reach);
    const auto shape = dice_.below(7);
    if (shape < 2) return inside(reach, depth);
    const auto one = check(reach, depth - 1);
    if (shape == 2) return {!one.predicate, [a = one.holds] { return !a(); }};
    const auto other = check(reach, depth - 1);
    if (shape < 5) {
      return {one.predicate && other.predicate,
              [a = one.holds, b = other.holds] { return a() && b(); }};
    }
    return {one.predicate || other.predicate,
            [a = one.holds, b = other.holds] { return a() || b(); }};
  }

  Check inside(const Reach& reach, int depth) {
    const auto& range = dice_.among(reach.ranges.empty() ? top_.ranges : reach.ranges);
    Check out;
    out.predicate = any_of(range.field, [&](const Named& element) {
      Reach inner;
      const auto loop = range.enter(inner, element);
      if (!reach.columns.empty() && dice_.one_in(2)) {
        inner.columns.push_back(dice_.among(reach.columns));
      }
      const auto body = check(inner, depth - 1);
      out.holds = [loop, holds = body.holds] { return loop(holds); };
      return body.predicate;
    });
    return out;
  }

  Check leaf(const Reach& reach) {
    // A variant has no field but those inside its alternatives.
    if (reach.columns.empty()) return inside(reach, 1);
    const auto& left = &reach == &top_ ? column() : dice_.among(reach.columns);
    if (left.sort == Column::Sort::text && !left.optional && dice_.one_in(2)) {
      return match(left, alike(reach, left));
    }
    if (dice_.one_in(5)) {
      const auto& right = alike(reach, left);
      return compare(left.field, right.field, left.value, right.value);
    }
    if (dice_.one_in(left.optional ? 4 : 40)) return against(left, std::nullopt);
    if ((left.optional || left.sort == Column::Sort::flag) && dice_.one_in(4)) {
      return {!!left.field, [left] {
                return left.optional ? left.value().has_value() : left.value() == plain(1);
              }};
    }
    switch (left.sort) {
      case Column::Sort::text:
        return given<std::string>(left);
      case Column::Sort::time:
        return dice_.one_in(2) ? given<Nanos>(left) : given<Seconds>(left);
      case Column::Sort::level:
        return given<Level>(left);
      case Column::Sort::flag:
        return given<bool>(left);
      default:
        if (dice_.one_in(6)) return given<std::uint64_t>(left);
        return dice_.one_in(2) ? given<double>(left) : given<std::int64_t>(left);
    }
  }

  const Column& alike(const Reach& reach, const Column& one) {
    while (true) {
      const auto& other = dice_.among(dice_.one_in(3) ? top_.columns : reach.columns);
      if (other.sort == one.sort) return other;
    }
  }

  /// A random value to compare with. Sometimes it is a value that no document can store.
  template <class V>
  V literal() {
    constexpr auto infinity = std::numeric_limits<double>::infinity();
    if (!dice_.one_in(8)) return dice_.next<V>();
    if constexpr (std::same_as<V, double>) {
      return dice_.among({infinity, -infinity, std::nan("")});
    } else if constexpr (std::same_as<V, std::uint64_t>) {
      return dice_.among({V{1} << 63U, (V{1} << 63U) + 1, ~V{0}});
    } else if constexpr (std::same_as<V, Seconds>) {
      return dice_.among({V::min(), V::max(), V(std::chrono::seconds(253402300800))});
    } else {
      return dice_.next<V>();
    }
  }

  template <class V>
  Check given(const Column& left) {
    if (!dice_.one_in(5)) return against(left, literal<V>());
    std::vector<std::optional<V>> list(dice_.below(6));
    std::vector<PlainValue> values;
    for (auto& item : list) {
      if (!dice_.one_in(8)) item = literal<V>();
      values.push_back(plain(item));
    }
    return {contains(list, left.field), [values, value = left.value] {
              return std::find(values.begin(), values.end(), value()) != values.end();
            }};
  }

  template <class V>
  Check against(const Column& left, const V& value) {
    const auto constant = [value = plain(value)] { return value; };
    return dice_.one_in(4) ? compare(value, left.field, constant, left.value)
                           : compare(left.field, value, left.value, constant);
  }

  template <class A, class B>
  static auto apply(std::size_t op, const A& a, const B& b) {
    if (op < 2) return a == b;
    if (op == 2) return a != b;
    if (op == 3) return a < b;
    if (op == 4) return a <= b;
    return op == 5 ? a > b : a >= b;
  }
  static std::function<bool()> applied(std::size_t op, const std::function<PlainValue()>& a,
                                       const std::function<PlainValue()>& b) {
    return [=] { return apply(op, a(), b()); };
  }
  template <class A, class B>
  Check compare(const A& a, const B& b, const std::function<PlainValue()>& left,
                const std::function<PlainValue()>& right) {
    const auto op = dice_.below(7);
    return {apply(op, a, b), applied(op, left, right)};
  }

  /// Folds the text's case. It handles only the letters that occur in the generated values and ids.
  static std::string folded(std::string text) {
    using Pair = std::pair<std::string_view, std::string_view>;
    for (const auto& [from, to] : {Pair{"A", "a"}, Pair{"B", "b"}, Pair{"Z", "z"}, Pair{"É", "é"},
                                   Pair{"Σ", "σ"}, Pair{"ς", "σ"}, Pair{"\u212A", "k"}}) {
      for (auto at = text.find(from); at != std::string::npos; at = text.find(from)) {
        text.replace(at, from.size(), to);
      }
    }
    return text;
  }
  static bool matches(std::size_t op, const std::string& text, const std::string& part) {
    if (op == 0) return text.starts_with(part);
    if (op == 1) return text.ends_with(part);
    return op == 2 ? text.find(part) != std::string::npos : text == part;
  }
  template <class T>
  static Predicate matching(std::size_t op, const Named& text, const T& part) {
    return op == 0 ? text.starts_with(part) : op == 1 ? text.ends_with(part) : contains(text, part);
  }

  Check match(const Column& left, const Column& other) {
    const auto op = dice_.below(3);
    const auto part = dice_.next<std::string>();
    const auto text = [value = left.value] { return std::get<std::string>(*value()); };
    if (dice_.one_in(2)) {
      return {matching(op, left.field, part), [=] { return matches(op, text(), part); }};
    }
    if (!other.optional && dice_.one_in(3)) {
      return {matching(op, left.field, other.field), [=, value = other.value] {
                return matches(op, text(), std::get<std::string>(*value()));
              }};
    }
    if (dice_.one_in(8)) {
      return {contains(part, left.field), [=] { return matches(2, part, text()); }};
    }
    const auto how = dice_.below(4);
    const std::array tests{starts_with_ignoring_case<Named>, ends_with_ignoring_case<Named>,
                           contains_ignoring_case<Named>, equals_ignoring_case<Named>};
    return {tests[how](left.field, part),
            [=] { return matches(how, folded(text()), folded(part)); }};
  }

  /// Makes a Check by calling the same lambda on Tandem's proxy and on the struct.
  template <class F>
  Check twice(const F& test) {
    return {predicate<Sample>(test), [this, test] { return static_cast<bool>(test(*doc_)); }};
  }

  Check typed() {
    const auto text = dice_.next<std::string>();
    const auto number = dice_.next<int>();
    const auto level = dice_.next<Level>();
    const auto nick = dice_.one_in(3) ? std::nullopt : std::optional(text);
    switch (dice_.below(8)) {
      case 0:
        return twice([=](const auto& s) { return s.flag && s.part.weight >= number; });
      case 1:
        return twice(
            [=](const auto& s) { return s.nick != nick && (!s.agreed || level < s.rank); });
      case 2:
        return twice([=](const auto& s) { return s.levels.contains(text) || s.names.empty(); });
      case 3:
        return twice([=](const auto& s) { return contains(s.names, s.text) || nick > s.nick; });
      case 4:
        return twice([=](const auto& s) {
          return any_of(s.levels, [&](const auto& entry) {
            return (entry.first < text || entry.first == s.id) && entry.second != level;
          });
        });
      case 5:
        return twice([=](const auto& s) { return contains(s.spare.tags, text) || !s.extra; });
      case 6:
        return twice([=](const auto& s) { return s.nick.value_or(text).size() < s.parts.size(); });
      default:
        return twice([=](const auto& s) { return s.times.has_value() && s.day < s.due; });
    }
  }

  Check typed_model() {
    const auto word = dice_.next<Word>();
    const auto number = dice_.next<int>();
    const auto level = dice_.next<Level>();
    const auto day = dice_.next<Days>();
    const auto code = dice_.next<Code>();
    const auto blob = dice_.next<Bytes>();
    const std::chrono::seconds wait(number);
    switch (dice_.below(9)) {
      case 0:
        return twice([=](const auto& s) { return holds<Part>(s.choice) || !holds<Dot>(s.figure); });
      case 1:
        return twice([=](const auto& s) {
          return any_of(as<Blot>(s.figure), [&](const auto& blot) {
            return any_of(as<std::int64_t>(blot.size), [&](const auto& n) { return n >= number; });
          });
        });
      case 2:
        return twice([=](const auto& s) { return s.pause > wait || s.pause.count() == number; });
      case 3:
        return twice([=](const auto& s) { return s.date < Date(day) || s.date == Date(day); });
      case 4:
        return twice([=](const auto& s) { return s.code == code || s.blob == blob || !s.boxed; });
      case 5:
        return twice([=](const auto& s) { return s.word <= word && !contains(s.by_word, s.word); });
      case 6:
        return twice([=](const auto& s) {
          return s.by_level.contains(level) || s.by_number.contains(number) ||
                 contains(s.queue, s.level);
        });
      case 7:
        return twice([=](const auto& s) {
          return any_of(s.by_whole, [&](const auto& e) { return e.first > number; }) ||
                 any_of(s.by_number, [&](const auto& e) {
                   return e.first < s.pair.first && e.second > word.text;
                 });
        });
      default:
        return twice([=](const auto& s) {
          return get<1>(s.tuple) > level || s.word.text.starts_with(s.pair.second);
        });
    }
  }

  Dice& dice_;
  const Sample* doc_ = nullptr;
  Reach top_;
};

}  // namespace tandem::test

#pragma once

#include <gtest/gtest.h>

#include "tandem/tandem.hpp"
#include "tests/queries/sample.hpp"

namespace tandem::test {

/// Compares a query's aggregates with those that plain C++ gives for the expected documents.
class AggregateCheck {
 public:
  AggregateCheck(Query<Sample> query, std::vector<const Sample*> expected)
      : query_(std::move(query)), expected_(std::move(expected)) {}

  static constexpr std::size_t cases = 13;
  void run(std::size_t number) const {
    const auto weight = [](const auto& s) { return s.spare.weight; };
    const auto ratio = [](const auto& s) { return s.part.ratio; };
    const auto length = [](const auto& s) { return s.text.size(); };
    const auto nick = [](const auto& s) { return s.nick.value_or("none"); };
    const std::array<std::function<void()>, cases> all{
        [&] { keys(&Sample::text), keys(&Sample::real); },
        [&] { keys(&Sample::rank, &Sample::flag), keys(&Sample::single); },
        [&] { keys(&Sample::at), keys(&Sample::day, &Sample::due); },
        [&] { keys(&Sample::word, &Sample::date), keys(&Sample::peer); },
        [&] { keys(length, nick), keys(&Sample::pause); },
        [&] { totals(&Sample::flag, &Sample::whole), totals(&Sample::level, weight); },
        [&] { totals(&Sample::agreed, &Sample::maybe); },
        [&] { totals(&Sample::flag, ratio); },
        [&] { totals(&Sample::flag, &Sample::natural), totals(&Sample::nick, length); },
        [&] { extremes(&Sample::flag, &Sample::nick), extremes(&Sample::agreed, &Sample::real); },
        [&] { extremes(&Sample::flag, &Sample::at), extremes(&Sample::flag, &Sample::rank); },
        [&] { extremes(&Sample::level, &Sample::flag), extremes(&Sample::flag, &Sample::whole); },
        [&] { untyped(); }};
    all.at(number)();
  }

 private:
  template <class K>
  using At = std::remove_cvref_t<std::invoke_result_t<K, const Sample&>>;

  template <class... Keys>
  void keys(Keys... key) const {
    using Tuple = std::tuple<At<Keys>...>;
    using Key = std::conditional_t<sizeof...(Keys) == 1, std::tuple_element_t<0, Tuple>, Tuple>;
    std::map<Key, std::size_t> counts;
    for (const auto* sample : expected_) ++counts[Key(std::invoke(key, *sample)...)];
    EXPECT_TRUE((query_ | group_by(key...) | count()) == counts);
    EXPECT_TRUE(std::ranges::equal(query_ | distinct(key...), counts | std::views::keys));
  }

  template <class K, class V>
  void totals(K key, V field) const {
    constexpr bool is_real = std::same_as<At<V>, std::optional<double>>;
    using Total = std::conditional_t<is_real, double, Wide>;
    struct Running {
      Total total = 0;
      int values = 0;
      [[nodiscard]] std::optional<double> mean() const {
        return values == 0 ? std::nullopt : std::optional(static_cast<double>(total) / values);
      }
    };
    std::map<At<K>, Running> groups;
    Running whole;
    for (const auto* sample : expected_) {
      const std::optional<Total> value = std::invoke(field, *sample);
      for (auto* running : {&whole, &groups[std::invoke(key, *sample)]})
        *running = {running->total + value.value_or(0), running->values + (value ? 1 : 0)};
    }
    EXPECT_EQ(query_ | average(field), whole.mean());
    const auto averages = query_ | group_by(key) | average(field);
    ASSERT_EQ(averages.size(), groups.size());
    bool overflows = false;
    for (const auto& [name, running] : groups) {
      EXPECT_EQ(averages.at(name), running.mean());
      if constexpr (!is_real)
        overflows = overflows || running.total != static_cast<std::int64_t>(running.total);
    }
    if (overflows) {
      EXPECT_THROW(query_ | group_by(key) | sum(field), UsageError);
      return;
    }
    for (const auto& [name, total] : query_ | group_by(key) | sum(field))
      EXPECT_TRUE(total == groups.at(name).total);
  }

  template <class K, class V>
  void extremes(K key, V field) const {
    std::map<At<K>, At<V>> least;
    std::map<At<K>, At<V>> greatest;
    for (const auto* sample : expected_) {
      const auto& value = std::invoke(field, *sample);
      auto& low = least.try_emplace(std::invoke(key, *sample), value).first->second;
      auto& high = greatest.try_emplace(std::invoke(key, *sample), value).first->second;
      high = std::max(high, value);
      if (!std::optional(low) || (std::optional(value) && value < low)) low = value;
    }
    EXPECT_TRUE((query_ | group_by(key) | min(field)) == least);
    EXPECT_TRUE((query_ | group_by(key) | max(field)) == greatest);
  }

  void untyped() const {
    std::map<std::vector<nlohmann::json>, nlohmann::json> sums;
    for (const auto* sample : expected_) {
      const auto json = encode(*sample);
      auto& total =
          sums.try_emplace({json["rank"], json["choice"]["kind"], json["day"]}, 0).first->second;
      total = total.get<std::int64_t>() + sample->spare.weight;
    }
    const std::vector fields{field("rank"), field("choice.kind"), field("day")};
    EXPECT_EQ(query_ | group_by(fields) | sum(field("spare.weight")), sums);
  }

  Query<Sample> query_;
  std::vector<const Sample*> expected_;
};

}  // namespace tandem::test

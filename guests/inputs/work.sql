CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, item TEXT, price INTEGER);
WITH RECURSIVE numbers(id, seed) AS (
  SELECT 1, 1 UNION ALL SELECT id + 1, seed * 48271 % 2147483647 FROM numbers WHERE id < 30000
)
INSERT INTO orders SELECT id, seed % 997, printf('item-%x', seed % 5003), seed % 10007 FROM numbers;
CREATE INDEX by_item ON orders(item);
SELECT customer, count(*), sum(price) FROM orders GROUP BY customer ORDER BY 3 DESC, 1 LIMIT 3;
SELECT count(*) FROM orders a JOIN orders b USING (item) WHERE a.price < b.price AND a.id % 3 = 0;
UPDATE orders SET item = upper(item) WHERE item LIKE '%a%';
DELETE FROM orders WHERE price % 7 = 0;
SELECT count(DISTINCT item), sum(price) FROM orders;

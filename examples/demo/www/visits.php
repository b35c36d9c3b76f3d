<?php
// An ordinary PHP page. Only php.ini knows that $_SESSION is kept by the module.
session_start();
$_SESSION['visits'] = (int) ($_SESSION['visits'] ?? 0) + 1;
$items = is_array($_SESSION['cart'] ?? null) ? count($_SESSION['cart']) : 0;
session_write_close();
?>
<!--#set var="TITLE" value="PHP" --><!--#include virtual="/parts/top.html" -->
<section class="card narrow">
  <h1 id="visits">Visit <?= $_SESSION['visits'] ?></h1>
  <p id="items">Items in your cart: <?= $items ?></p>
  <p>This PHP page counts your visits on all nodes, and sees the same cart:</p>
  <pre>session_start();
$_SESSION['visits']++;
count($_SESSION['cart']);</pre>
  <a id="other-node" class="button primary"
     href="//<!--#echo var="SERVER_NAME" -->:<!--#echo var="OTHER_PORT" -->/visits.php">Open it on node
     <!--#echo var="OTHER" --></a>
</section>
<!--#include virtual="/parts/bottom.html" -->

<?php
// A page on Symfony's HttpFoundation, with its default storage.

use Symfony\Component\HttpFoundation\JsonResponse;
use Symfony\Component\HttpFoundation\Request;
use Symfony\Component\HttpFoundation\Session\Session;

require 'Symfony/Component/HttpFoundation/autoload.php';

$request = Request::createFromGlobals();
$session = new Session();
$session->start();

switch ($request->query->get('do')) {
    case 'count':
        $session->set('count', $session->get('count', 0) + 1);
        break;
    case 'flash':
        $session->getFlashBag()->add('notice', 'Saved');
        break;
    case 'migrate':
        $session->migrate(true);
        break;
    case 'invalidate':
        $session->invalidate();
        break;
}

$flashes = $request->query->has('do') ? [] : $session->getFlashBag()->get('notice');
$response = new JsonResponse(['count' => $session->get('count', 0), 'flashes' => $flashes]);
$session->save();
$response->prepare($request)->send();
